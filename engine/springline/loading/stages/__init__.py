"""The stages that a scenario lists for `run`."""
