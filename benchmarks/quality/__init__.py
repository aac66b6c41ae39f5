"""How good the answers are for their calls."""
