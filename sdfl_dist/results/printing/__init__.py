"""Results as text, and as a table in a notebook."""
