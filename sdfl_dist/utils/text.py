"""Numbers, counts and users' text, as a person reads them."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

DERIVED = "\0"  # begins the name of a column that the goal works out from a call's outputs
VALUE = "value"  # the name of an output that is a plain number
SEPARATOR = "['’_\u00a0\u2009\u202f]"  # of thousands, and never of two numbers

# Control characters, lone surrogates, and the marks that reverse the text after them.
UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    text = text.replace("\r\n", "\n")
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def composed(text: str) -> str:
    """For comparing: an accent may be part of its letter or stand apart, and looks the same."""
    return unicodedata.normalize("NFC", text)


def short(value: float, step: float = 0.0) -> str:
    """Six digits, or as many as show a thousandth of `step`."""
    if value.is_integer() and abs(value) < 1e15:
        return f"{value:z.0f}"
    steps = float(abs(value)) / float(step) if step > 0 else 0.0
    digits = min(math.ceil(math.log10(steps)) + 3, 15) if 1e3 < steps < math.inf else 6
    return f"{value:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def listed(words: Sequence[str], most: int = 8, last: str = "and") -> str:
    """As in "a, b and c"."""
    shown = [*words[: most - 1], f"{len(words) - most + 1:,} more"] if len(words) > most else words
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def nearest_name(word: str, names: Iterable[str], likeness: float = 0.6) -> str | None:
    """The name that a misspelt word was probably meant to be."""
    by_lower = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word[:100].lower(), by_lower, 1, likeness)
    return by_lower[close[0]] if close else None


def distinct(names: Sequence[str], prefix: str, taken: set[str]) -> list[str]:
    """As columns of a table. One that is taken gets the prefix."""
    columns, others = [], taken | set(names)
    for name in names:
        column = name
        while column in (taken if column == name else others):
            column = prefix + column
        columns.append(column)
        others.add(column)
    return columns
