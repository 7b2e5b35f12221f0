"""Stepping cases on a CPU or a GPU."""
