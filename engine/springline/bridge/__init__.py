"""Building a Model from a scenario's spans, fill, defects and survey, and locating the bridge's parts in it."""
