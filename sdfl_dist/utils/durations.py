"""Lengths of time, as people write and read them."""

import re

UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
SPOKEN = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


def read_duration(text: str) -> float | None:
    """In seconds, from "90", "30m" or "1.5 h"."""
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e\+?\d+)?)\s*([a-z]*)\s*", text.lower())
    return float(match[1]) * UNITS[match[2]] if match and match[2] in UNITS else None


def spoken(seconds: float) -> str:
    """To two digits."""
    unit, size = next((each for each in SPOKEN if seconds >= 1.5 * each[1]), ("ms", 1e-3))
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"
