"""Labels and keys in one spelling, so that 1.0 is 1 and 8 Jan 2024 is 2024-01-08."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdfl_dist.labels.dates import read_dates
from sdfl_dist.labels.numbers import number
from sdfl_dist.utils.text import composed

COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
CLOCK = re.compile(r"(\d\d?)(:\d\d)(?::00)?((?::\d\d)?)")
PLAIN_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


class Keys(NamedTuple):
    texts: list[str]
    zones: frozenset[bool] = frozenset()  # whether its dates have one; those that do are in UTC


def folded(text: str) -> str:
    return " ".join(composed(text).casefold().split())


def read_keys(cells: Sequence[str], lines: Sequence[int], mark: str, dated: bool) -> Keys:
    """With `dated`, 20240108 is a date and not a number."""
    keys = [folded(cell) for cell in cells]
    if dated:
        keys = ["-".join(m.groups()) if (m := COMPACT_DATE.fullmatch(k)) else k for k in keys]
    numbers = [_plainly(key, mark) for key in keys]
    dates = read_dates(["" if n else key for n, key in zip(numbers, keys, strict=True)], lines)
    rows = zip(numbers, dates, keys, strict=True)
    texts = [n or (date.iso if date else _label(key)) for n, date, key in rows]
    return Keys(texts, frozenset(date.has_zone for date in dates if date))


def sort_order(key: str) -> tuple[float, str, str]:
    """Numbers by size, and then texts, with "week 9" ahead of "week 10"."""
    if PLAIN_NUMBER.fullmatch(key):
        return float(key), key.zfill(40), key
    return math.inf, re.sub(r"(?<![.\d])\d+", lambda digits: digits[0].zfill(20), key), key


def undo_rounding(keys: list[str], wanted: Sequence[str]) -> list[str]:
    """A time that a program adds up in steps, or keeps in single precision, is slightly off."""
    absent = set(wanted).difference(keys)
    numeric = sorted(filter(PLAIN_NUMBER.fullmatch, wanted), key=float)
    if absent.isdisjoint(numeric):
        return keys
    exact = np.array(numeric, dtype=float)
    gap = np.diff(exact).min() if len(exact) > 1 else abs(exact[0]) or 1.0
    reach = np.minimum(1e-3 * gap, 1e-6 * np.abs(exact) + 1e-9 * gap)
    is_fraction = [PLAIN_NUMBER.fullmatch(key) and not key.lstrip("-").isdigit() for key in keys]
    given = np.array([float(k) if f else math.nan for k, f in zip(keys, is_fraction, strict=True)])
    nearest = np.searchsorted((exact[1:] + exact[:-1]) / 2, given)
    close = np.abs(given - exact[nearest]) <= reach[nearest]
    return [
        numeric[k] if is_close and numeric[k] in absent else key
        for key, k, is_close in zip(keys, nearest, close, strict=True)
    ]


def _plainly(key: str, mark: str) -> str:
    if key.isascii() and key.isdigit():  # an identifier may have more digits than a float
        return key.lstrip("0") or "0"
    if (value := number(key, mark)) is None or not math.isfinite(value):
        return ""
    return f"{value:z.0f}" if value.is_integer() else f"{value:.15g}"


def _label(key: str) -> str:
    clock = CLOCK.fullmatch(key)
    return f"{clock[1]:0>2}{clock[2]}{clock[3]}" if clock else key
