"""Geometry to blocks to zones to a frozen Model. No Taichi here."""
