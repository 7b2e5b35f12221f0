"""The steps from a DXF file to outlines: open it, collect its strokes, find its plane, close gaps, find regions."""
