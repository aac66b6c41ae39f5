"""The ways in which programs write one number: each is read whole, or refused with its cause."""

import math
import re
import unicodedata
from typing import NamedTuple

from sdfl_dist.labels.numbers import number
from sdfl_dist.simulators.calls import Outcome, failed
from sdfl_dist.utils.text import SEPARATOR, VALUE

FLAGS = re.IGNORECASE | re.ASCII

DIGITS = r"(?:\d+\.?\d*|\.\d+)"
EXPONENT = "|".join(
    (
        r"[edq][-+]?\d+",  # Fortran has D and Q
        r" e[-+]\d+|e \d\d\b",  # old Fortran has a blank for the plus
        r"f-?\d\d?\b",  # Julia's Float32
        r"(?:`[\d.]*)?\*\^-?\d+",  # Mathematica
        r" ?(?:[x×*·⋅]|\\times|\\cdot) ?10"
        r"(?: ?(?:\^|\*\*) ?(?:[-+]?\d+|[({][-+]?\d+[)}])|[⁻⁺]?[⁰¹²³⁴-⁹]+)",
    )
)
# 1.23(4)e-3 and (1.23 ± 0.04)e-3 have their exponent behind the uncertainty.
UNCERTAINTY = rf"\(\d+\)| ?(?:±|\+/-) ?{DIGITS}\)(?={EXPONENT})"
GROUPED = "|".join(
    (
        r"[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+(?:\.\d+)?",
        r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+|\.\d{3})",
        r"\d+,\d+",
        rf"[1-9]\d{{0,2}}(?:{SEPARATOR}\d{{3}})+(?:[.,]\d+)?",
    )
)
SPACED = r"(?<!\d )[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?(?! \d)"
NOT_FINITE = r"∞|(?<![a-z])(?:nan(?:q|\(\w*\))?|inf(?:inity)?)(?![a-z])|1\.#[\w#]+(?:[-+]\d+)?"
TIME_UNITS = {  # by their seconds
    86400: "d(?:ays?)?",
    3600: "h(?:(?:ou)?rs?)?",
    60: "m(?:in(?:ute)?s?)?",
    1: "s(?:ec(?:ond)?s?)?",
    0.001: "ms",
}
_PARTS = [rf"{DIGITS} ?{unit}(?![a-z])" for unit in TIME_UNITS.values()]
_ANY_PART = "|".join(_PARTS)
DURATION = rf"(?=(?:{_ANY_PART}),? ?(?:{_ANY_PART}))" + "".join(f"(?:,? ?{p})?" for p in _PARTS)
CLOCK = r"(?:\d+(?: days?, |-))?\d+(?::[0-5]\d){1,2}(?:\.\d+)?(?![.:]?\d)"
# These go on with the same quantity, but might mean several things.
AMBIGUOUS = "|".join(
    (
        r"(?<!/)(?:\d+ )?\d+//?(?!10+\b)\d+(?![./]?\d)|\d+ ?[¼-¾⅐-⅞]",  # 7/10 is a score
        rf"{DIGITS}(?: ?[x×*] ?\d+)?(?:\^|\*\*)[({{]?[-+]?\d+[)}}]?",
        rf"{DIGITS}(?:e[-+]?\d+)? ?[-+] ?(?=[0.]*[1-9]){DIGITS}(?:e[-+]?\d+)?(?:[ij]|im)\b",
        r"\d\.\d+[-+]\d\d?(?!\.?\d|[ij])",  # Nastran's exponent, or a range
        r"\d+\.\d+-(?!\S)|\d+·\d+",  # a ledger's minus; a raised decimal point
        r"\d+(?!m[23]\b)[kmnpru]\d+\b",  # 4k7
        rf"{DIGITS} ?(?:ft|lbs?) {DIGITS} ?(?:in|oz)\b|{DIGITS}e[-+](?!\w)",
        r"\d+(?:° ?\d[\d.]*['′]|['′] ?\d[\d.]*[\"″])(?: ?\d[\d.]*[\"″])?",
    )
)


def _forms(named: bool, *names: str) -> str:
    def form(name: str, text: str) -> str:
        return f"(?P<{name}>{text})" if named else f"(?:{text})"

    groupings = f"{GROUPED}|{SPACED}" if named else GROUPED
    grouped = rf"(?<![,.\d])(?:{groupings})(?![,.]?\d)"
    digits, exponent = form("digits", f"{grouped}|{DIGITS}"), form("exponent", EXPONENT)
    forms = {  # the longer ones first
        "not_finite": NOT_FINITE,
        "hexadecimal": r"0x[\da-f]+(?:\.[\da-f]*)?(?:p[-+]?\d+)?",
        "duration": DURATION,
        "clock": CLOCK,
        "ambiguous": rf"(?!{DIGITS}(?:{EXPONENT})(?! ?[-+] ?[\d.e+-]+[ij]))(?:{AMBIGUOUS})",
        "letterless": r"\d?\.\d+[-+]\d{3}(?!\.?\d)",  # Fortran's exponent of three digits
        "decimal": f"{digits}(?:{UNCERTAINTY})?{exponent}?",
    }
    return "|".join(form(name, text) for name, text in forms.items() if named or name in names)


QUANTITY = re.compile(rf"(?=[\d.ni∞])(?:{_forms(True)})", FLAGS)  # without its sign
# Alone on a line, a clock time or 3/50 is far more often progress than a result.
LONE_QUANTITY = _forms(False, "not_finite", "hexadecimal", "letterless", "decimal")

IN_PATTERN = "If the rest is no part of the value, put it in the pattern, after the brackets."


class Notation(NamedTuple):
    """What the user has said about the program's numbers."""

    scale: str | None = None
    decimal: str | None = None


def read_quantity(match: re.Match[str], notation: Notation) -> Outcome:
    """For a match of `QUANTITY`. A duration comes with its unit."""
    text = match[0].lower()
    if match["not_finite"]:
        return failed("gave inf" if "inf" in text or text == "∞" else "gave nan")
    if match["hexadecimal"]:
        try:
            return Outcome(float.fromhex(text))
        except OverflowError:
            return failed("gave inf")
    if match["letterless"]:
        return Outcome(float(re.sub(r"(?=[-+])", "e", text)))
    if match["decimal"]:
        return _read_decimal(match, notation.decimal)
    if match["ambiguous"]:
        return unread(match[0], f"Have the program write it as one decimal number. {IN_PATTERN}")
    if not notation.scale:
        return unread(match[0], f'Set scale="si" to read such a time in seconds. {IN_PATTERN}')
    return Outcome(_seconds(text), units={VALUE: "s"})


def unread(text: str, advice: str) -> Outcome:
    words = f"The value reads {text[:80]!r}. {advice}"
    return failed("gave no plain number", words, cause=words)


def _read_decimal(match: re.Match[str], decimal: str | None) -> Outcome:
    digits = match["digits"]
    if number(digits, decimal or ".") is None and decimal:
        return unread(match[0], f'That does not fit decimal="{decimal}". {IN_PATTERN}')
    if not (decimal or re.fullmatch(DIGITS, re.sub(SEPARATOR, "", digits))):
        return unread(
            match[0],
            'Set decimal="," for a decimal comma, or decimal="." for a decimal point with commas '
            f"or spaces between thousands. {IN_PATTERN}",
        )
    value = number(f"{digits}e{_power_of_ten(match['exponent'] or '0')}", decimal or ".")
    return unread(match[0], IN_PATTERN) if value is None else Outcome(value)


def _power_of_ten(exponent: str) -> str:
    marked = re.sub("(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", exponent)
    plain = unicodedata.normalize("NFKC", marked).replace("\N{MINUS SIGN}", "-")
    return str(re.findall(r"[-+]?\d+", plain)[-1])


def _seconds(text: str) -> float:
    if ":" in text:
        parts = reversed(re.findall(r"[\d.]+", text))
        sizes = (1, 60, 3600, 86400)
        return math.fsum(float(part) * size for part, size in zip(parts, sizes, strict=False))
    return math.fsum(
        float(count) * size
        for size, unit in TIME_UNITS.items()
        for count in re.findall(rf"({DIGITS}) ?{unit}(?![a-z])", text)
    )
