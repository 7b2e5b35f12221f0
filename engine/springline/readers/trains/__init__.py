"""Files of axles."""
