"""Readers that turn a user's drawing, survey, record or train file into plain numbers."""
