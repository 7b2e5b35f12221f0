"""From a DXF file to outlines: open it, collect what it shows, find its plane, close its gaps, find its regions."""
