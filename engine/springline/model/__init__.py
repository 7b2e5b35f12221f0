"""Blocks, meshes and joints: the frozen Model, which does not know what a bridge is."""
