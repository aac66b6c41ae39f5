"""What `estimate` and `select` return."""
