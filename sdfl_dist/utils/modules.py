"""Tells the user's own code from installed code."""

import os


def is_installed(path: str) -> bool:
    """Whether the file is part of Python or of an installed package, not the user's own code."""
    return "-packages" in path or path.startswith(os.path.dirname(os.__file__))
