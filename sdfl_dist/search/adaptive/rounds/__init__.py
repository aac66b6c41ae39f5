"""The points and the calls of a round."""
