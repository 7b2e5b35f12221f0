"""The `assess` command: it computes what the rules in railway/assessment ask, and reports their verdict."""
