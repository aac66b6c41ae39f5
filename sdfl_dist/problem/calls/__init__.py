"""The calls' seeds, and how many calls each part of a run gets."""
