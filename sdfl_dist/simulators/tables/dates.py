"""Dates and times in their usual spellings, as ISO text."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from sdfl_dist.simulators.tables.faults import Fault, shown

NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:end]: k for k, name in enumerate(NAMES.split(), 1) for end in (3, 4, 9)}
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
DAY, NAME, YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<m>[a-z]{3,9})\.?", r"(?P<y>\d{4}|\d\d)"
TIME = (
    r"(?:(?:t|,? )(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|(?P<zone>[-+]\d\d(?::?\d\d)?))?)?"
)
FORMS = [
    re.compile(WEEKDAY + form + TIME, re.ASCII)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?|[a-z]{3})[-/.](?P<d>\d\d?)",
        # With a short year, 24-01-08 may begin with it, and 1.2.10 may be a label.
        rf"(?=.*/|\d\d\.\d\d\.|\d+\D+\d+\D+\d{{4}})"
        rf"(?P<a>\d\d?)(?P<by>[-/.]) ?(?P<b>\d\d?)(?P=by) ?{YEAR}",
        rf"{DAY}[-/ ]?{NAME},?[-/ ]?{YEAR}",
        rf"{NAME}[- ]{DAY}(?:, ?|[- ]){YEAR}",
    )
]
MONTH_FORMS = [re.compile(r"(?P<y>\d{4})-(?P<m>\d\d)"), re.compile(rf"{NAME}[- ](?P<y>\d{{4}})")]
ISO = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])(?:-\d\d(?:T[\d:.]+)?)?")
REMEDY = "Write dates with the year first, as in 2024-01-31."


def read_dates(cells: Sequence[str], lines: Sequence[int]) -> list[str | None]:
    """For a column in lower case. None where a cell has not the form of a date."""
    parts = [_parts(cell) for cell in cells]
    # One column has one order of day and month, so a single day above 12 settles it.
    unordered = [(k, int(p["a"]), int(p["b"])) for k, p in enumerate(parts) if "a" in p]
    day_first = any(a > 12 for _, a, _ in unordered)
    month_first = not day_first and any(b > 12 for _, _, b in unordered)
    for k, a, b in unordered:
        if not (day_first or month_first or a == b or parts[k]["by"] == "."):
            words = f"nothing tells the day from the month in {shown(cells[k])}. {REMEDY}"
            raise Fault("gave an ambiguous date", words, lines[k])
        parts[k] |= {"m": str(a), "d": str(b)} if month_first else {"d": str(a), "m": str(b)}
    dates = [_iso(each) if each else None for each in parts]
    for each, date, cell, line in zip(parts, dates, cells, lines, strict=True):
        if "d" in each and not date:
            order = f" if the {'month' if month_first else 'day'} comes first" * ("a" in each)
            raise Fault("gave a wrong date", f"{shown(cell)} is no date{order}. {REMEDY}", line)
    return dates


def _parts(cell: str) -> dict[str, str]:
    for form in (*FORMS, *MONTH_FORMS) if len(cell) < 60 else ():
        if match := form.fullmatch(cell):
            parts = match.groupdict("")
            if not parts.get("m", "").isalpha() or parts["m"] in MONTHS:
                return parts
    return {}


def _iso(parts: dict[str, str]) -> str | None:
    year, month = int(parts["y"]), MONTHS.get(parts["m"]) or int(parts["m"])
    if "d" not in parts:
        return f"{year:04}-{month:02}" if 1 <= month <= 12 else None
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    time = f"{hour:02}{parts['rest'] or ':00'}{parts['zone'] or 'Z'}"
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(f"{year:04}-{month:02}-{int(parts['d']):02}T{time}")
        return moment.astimezone(UTC).replace(tzinfo=None).isoformat().removesuffix("T00:00:00")
    return None
