"""A run that compares the user's own designs: its calls, its two stages and its results."""
