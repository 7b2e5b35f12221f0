"""Trains, the track under them, and where they can stand."""
