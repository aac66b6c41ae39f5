"""What a run has found, the result that this amounts to, and its text."""
