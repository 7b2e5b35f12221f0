"""The limit method: rigid blocks and a linear programme."""
