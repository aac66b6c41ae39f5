"""A race among designs on shared seeds: who leads, who is out, and who gets the next calls."""
