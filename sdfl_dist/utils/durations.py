"""Lengths of time, as people write and read them."""

import re

UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
# A unit, its seconds, and from how many of it on it is used.
SPOKEN = (("days", 86400, 1.5), ("hours", 3600, 1.5), ("minutes", 60, 1.5), ("seconds", 1, 1.05))


def read_duration(text: str) -> float | None:
    """In seconds, from "90", "30m" or "1.5 h"."""
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e\+?\d+)?)\s*([a-z]*)\s*", text.lower())
    return float(match[1]) * UNITS[match[2]] if match and match[2] in UNITS else None


def spoken(seconds: float) -> str:
    """To two digits."""
    fitting = ((unit, size) for unit, size, least in SPOKEN if seconds >= least * size)
    unit, size = next(fitting, ("ms", 1e-3))
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"
