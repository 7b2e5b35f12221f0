"""Finding, trying and choosing a backend."""
