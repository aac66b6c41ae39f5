"""Measurements of sdfl-dist. Run them as modules from the root of the repository."""
