"""A model linearised about a state: its stiffness, its modes and their response."""
