"""From a scenario's spans, fill, defects and survey to a Model, and where the parts of the bridge are in it."""
