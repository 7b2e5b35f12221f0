"""The larger tables of the scenario format, which schema.py puts together."""
