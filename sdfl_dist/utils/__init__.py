"""The few helpers that all parts share."""
