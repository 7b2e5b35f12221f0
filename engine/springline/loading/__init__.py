"""A bridge under load: self-weight, a pass, a standing load, a stage, and the collapse methods."""
