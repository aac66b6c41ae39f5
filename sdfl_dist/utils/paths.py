"""Paths and command words as the system takes them."""

import os


def for_system(text: str) -> str:
    """Under an ASCII locale Python cannot encode an accent, though the names on disk are UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    return text
