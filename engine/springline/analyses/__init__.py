"""One file for each question that springline answers, and what they share."""
