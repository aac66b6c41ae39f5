"""How often the intervals and the statements hold."""
