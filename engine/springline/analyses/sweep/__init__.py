"""The `sweep` and `cross` commands, and the grid of trains against speeds that `assess` uses too."""
