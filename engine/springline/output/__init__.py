"""Results, and the files made of them. Nothing here drives the solver."""
