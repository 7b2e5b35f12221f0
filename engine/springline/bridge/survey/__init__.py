"""Fitting an intrados to surveyed points."""
