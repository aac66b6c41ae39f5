"""Dates and times in their usual spellings, as ISO text. dateutil reads them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any, NamedTuple

from sdfl_dist.labels.faults import Fault, shown

ISO = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])(?:-\d\d(?:T[\d:.]+)?)?")
REMEDY = "Write dates with the year first, as in 2024-01-31."
DAY, NAME, YEAR = r"\d\d?(?:st|nd|rd|th|\.)?", "[a-z]{3,9}", r"(?:\d{4}|\d\d)"
# dateutil makes a date of nearly anything: the ages 5-40, the season 2010/11, the version 1.2.10.
DAYS = (
    r"\d{4}[-/.](?:\d\d?|[a-z]{3})[-/.]\d\d?",
    r"\d\d?[-/. ]+\d\d?[-/. ]+\d{4}|\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d",
    rf"{DAY}[-/ ]?{NAME}\W*{YEAR}|{NAME}\W+{DAY}\W+{YEAR}",
)
MONTHS = rf"\d{{4}}-\d\d|{NAME}\W+\d{{4}}"
FORM = re.compile(rf"(?:{NAME}\.?,? )?(?:{'|'.join(DAYS)})(?:[t, ]+\d\d?:\d\d.*)?|{MONTHS}")
IN_DIGITS = re.compile(r"(?:(?:mon|tue|wed|thu|fri|sat|sun)\w*\W+)?(\d+)([-/. ]) ?(\d\d?)\2 ?\d")
NAMED_OFFSET = re.compile(r"(?:utc|gmt) ?(?=[-+]\d)")  # dateutil would turn the sign of UTC+1 round
END_OF_DAY = re.compile(r"(?<=[t ])24(?=:00(?::00(?:\.0+)?)?(?![:.\d]))")
FILLERS = datetime(2000, 1, 1), datetime(2004, 3, 2)  # for what a cell lacks, which then differs
PIVOT = 69  # of years with two digits, as POSIX has it


class Date(NamedTuple):
    iso: str  # in UTC, if it has a zone
    has_zone: bool = False


def read_dates(cells: Sequence[str], lines: Sequence[int]) -> list[Date | None]:
    """For a column in lower case. None where a cell has not the form of a date."""
    forms = [len(cell) < 80 and FORM.fullmatch(cell) for cell in cells]
    digits = [IN_DIGITS.match(form[0]) if form else None for form in forms]
    # One column has one order of day and month, so a single day above 12 settles it.
    pairs = [(int(each[1]), int(each[3])) for each in digits if each and len(each[1]) < 4]
    day_first = any(first > 12 for first, _ in pairs)
    month_first = not day_first and any(second > 12 for _, second in pairs)
    dates = []
    for cell, line, form, parts in zip(cells, lines, forms, digits, strict=True):
        is_wrong, order = False, ""
        if parts and len(parts[1]) < 4:
            first, second = int(parts[1]), int(parts[3])
            if not (day_first or month_first or first == second or parts[2] == "."):
                words = f"nothing tells the day from the month in {shown(cell)}. {REMEDY}"
                raise Fault("gave an ambiguous date", words, line)
            order = "month" if month_first else "day"
            is_wrong = (first if month_first else second) > 12  # which dateutil would swap
        elif parts:
            is_wrong = int(parts[3]) > 12
        date = _read(cell, order == "day") if form and not is_wrong else None
        if parts and not date and not re.search(r"[^apmtzuc\W\d]", cell[parts.end() :]):
            reading = f" if the {order} comes first" if order else ""
            words = f"{shown(cell)} is no date{reading}."
            raise Fault("gave a wrong date", f"{words} {REMEDY}", line)
        dates.append(date)
    return dates


def _read(cell: str, day_first: bool) -> Date | None:
    text, days = END_OF_DAY.subn("00", NAMED_OFFSET.sub("", cell))
    with suppress(ValueError, OverflowError):
        one, other = _with_each_filler(text.upper(), day_first)
        if (one.year, one.month) != (other.year, other.month):
            return None
        if one.day != other.day:
            return Date(f"{one:%Y-%m}")
        moment = (one.astimezone(UTC) if one.tzinfo else one) + timedelta(days)
        iso = moment.replace(tzinfo=None).isoformat().removesuffix("T00:00:00")
        return Date(iso, bool(one.tzinfo))
    return None


def _with_each_filler(text: str, day_first: bool) -> list[datetime]:
    if text[4:8:3] == "--":  # most long columns are in ISO form, which this reads far sooner
        with suppress(ValueError):
            return [datetime.fromisoformat(text)] * 2
    options = {"dayfirst": day_first, "tzinfos": _zone}
    return [_parser().parse(text, default=each, **options) for each in FILLERS]


def _zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise ValueError  # CST is in Chicago or in China, so the cell stays a text
    return offset


@cache
def _parser() -> Any:
    from dateutil import parser

    class Spellings(parser.parserinfo):  # type: ignore[misc]
        def convertyear(self, year: int, century_specified: bool = False) -> int:
            return year if century_specified or year > 99 else year + (2000, 1900)[year >= PIVOT]

    return parser.parser(Spellings())
