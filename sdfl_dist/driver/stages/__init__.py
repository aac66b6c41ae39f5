"""The stages of a run that searches, from its first calls to its final estimate."""
