"""The search for a trade-off between two or three objectives."""
