"""A train's passes over a bridge: at speed, at a crawl, again and again, and by the linear method."""
