"""What users write: schema, units, tables, and the errors they get."""
