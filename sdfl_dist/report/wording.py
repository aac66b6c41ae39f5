"""Users' text, times and estimates, as a reader sees them."""

import math
import re

from sdfl_dist.summary import to_precision

# Control characters, lone surrogates, and the marks that reverse the text after them.
UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    text = text.replace("\r\n", "\n")
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def time_unit(seconds: float) -> tuple[str, float]:
    """A unit that suits this long a time, and its length in seconds."""
    for name, length in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * length:
            return name, length
    return ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)


def duration(seconds: float) -> str:
    name, length = time_unit(seconds)
    return f"{float(f'{seconds / length:.3g}'):,g}\N{NO-BREAK SPACE}{name}"


def percent(share: float) -> str:
    """A share is never rounded to none or to all."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def mean_and_interval(mean: float, interval: tuple[float, float]) -> tuple[str, str]:
    """Each is empty where there is none."""
    error = (interval[1] - interval[0]) / 2
    middle, low, high = (to_precision(value, error) for value in (mean, *interval))
    return "" if math.isnan(mean) else middle, "" if math.isnan(error) else f"{low} to {high}"
