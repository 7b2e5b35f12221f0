"""The host's side of the kernels: making their fields, filling them and launching them."""
