"""The rules of an assessment, as pure functions from findings to a verdict."""
