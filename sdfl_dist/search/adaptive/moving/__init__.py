"""Where the surrogate says to go next, with or without constraints."""
