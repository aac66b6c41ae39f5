"""The problems that no default may be tuned on. Whoever tunes should not read them."""
