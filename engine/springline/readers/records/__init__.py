"""Records of ground motion, and of factors on a load."""
