"""A model and a case's state as the arrays that the kernels step."""
