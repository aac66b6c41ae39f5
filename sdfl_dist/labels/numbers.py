"""The number in a cell, and the decimal mark that a table's cells agree on."""

import math
import re
from collections.abc import Iterable

from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.utils.text import SEPARATOR

# Neither "-" nor "none" is among them, since people also write those for zero.
MISSING = re.compile(r"(?i:|#?n/?a|<na>|null|missing|[-+]?nan(?:q|\(\w*\))?)|None")
THOUSANDS = {".": r"(?:,\d\d)*(?:,\d{3})+", ",": r"(?:\.\d{3})+"}  # by the decimal mark
FORMS = {
    mark: re.compile(
        rf"([-+]?)(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?:{groups}|(?:(?: |{SEPARATOR})\d{{3}})+))"
        rf"(?:[{mark}](\d*))?(?:[eEdD]([-+]?\d+))?"
    )
    for mark, groups in THOUSANDS.items()
}
SET_DECIMAL = 'Set decimal = "." or decimal = "," under {}.'
LETTERLESS = re.compile(r"([-+]?\d?\.\d{3,})([-+]\d{3})")  # Fortran's exponent of three digits


def number(cell: str, mark: str) -> float | None:
    """NaN for a missing value, and None for text."""
    if "_" not in cell and (mark == "." or "." not in cell):
        try:
            return float(cell if mark == "." else cell.replace(",", "."))
        except ValueError:
            pass
    if match := FORMS[mark].fullmatch(cell):
        sign, whole, fraction, power = match.groups("")
        return float(f"{sign}{''.join(filter(str.isdecimal, whole))}.{fraction}e{power or 0}")
    if mark == "." and (match := LETTERLESS.fullmatch(cell)):
        return float("e".join(match.groups()))
    return math.nan if MISSING.fullmatch(cell) else None


def is_numeric(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, str]], point_is_usual: bool, remedy: str) -> str:
    """From cells with their lines. With `point_is_usual`, 1.234 needs nothing to back it."""
    sure: dict[str, tuple[int, str]] = {}
    doubts: list[tuple[int, str]] = []
    for line, cell in cells:
        if "," in cell or ("." in cell and "." not in sure):
            marks = [mark for mark in FORMS if number(cell, mark) is not None]
            if len(marks) == 1:
                sure.setdefault(marks[0], (line, cell))
            elif marks and ("," in cell or not point_is_usual):
                doubts.append((line, cell))
    if len(sure) == 2:
        (first, one), (line, other) = sorted(sure.values())
        words = f"{shown(other)} has another decimal mark than {shown(one)} on line {first}."
        raise Fault("gave two decimal marks", f"{words} Use one mark throughout.", line)
    if doubts and not sure:
        line, cell = doubts[0]
        words = (
            f"{shown(cell)} is {number(cell, '.'):g} with a decimal point and "
            f"{number(cell, ','):g} with a decimal comma, and no other cell tells which is meant. "
            f"{remedy}"
        )
        raise Fault("gave an ambiguous number", words, line)
    return next(iter(sure), ".")
