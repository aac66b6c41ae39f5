"""Numbers, names and the result's sentences, as a reader sees them."""

import math
import re

from sdfl_dist.summary import to_precision

# Control characters, lone surrogates, and the marks that reverse the text after them.
UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    text = text.replace("\r\n", "\n")
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def number(value: float) -> str:
    return f"{value:z.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def mean_and_interval(mean: float, interval: tuple[float, float]) -> tuple[str, str]:
    """Each is empty where there is none."""
    error = (interval[1] - interval[0]) / 2
    middle, low, high = (to_precision(value, error) for value in (mean, *interval))
    return "" if math.isnan(mean) else middle, "" if math.isnan(error) else f"{low} to {high}"
