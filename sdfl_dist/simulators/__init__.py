"""One call of a simulator, and what came of it."""
