"""One module for each file in a run folder, and what they share."""
