"""The ways to a collapse load, and the search for the worst position."""
