"""The discrete element solver. It knows blocks, zones, contacts, loads and boundaries, but not bridges."""
