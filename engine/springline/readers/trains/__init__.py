"""Readers of the files that list a train's axles."""
