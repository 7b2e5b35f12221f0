"""From a user's drawing, survey, record or train file to plain numbers."""
