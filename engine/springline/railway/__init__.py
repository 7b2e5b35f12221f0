"""Trains, load patterns, code factors and the rules behind each verdict. Nothing here runs the solver."""
