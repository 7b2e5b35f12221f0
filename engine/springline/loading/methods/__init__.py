"""The ways to a collapse load."""
