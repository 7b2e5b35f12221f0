"""The scenario that a user writes: its schema, units and tables, and the errors in it."""
