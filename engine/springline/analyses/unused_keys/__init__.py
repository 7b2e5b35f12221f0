"""Telling the user of input that changes nothing."""
