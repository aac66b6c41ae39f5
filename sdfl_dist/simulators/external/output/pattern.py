r"""Finds the value with a user's pattern, without taking a part of it for the whole.

As it stands, `cost = ([0-9.]+)` reads 12,75 as 12, and passes over a last `cost = NaN` or
`cost = -3` for an earlier line. So the value is the whole quantity that the group touches, unless
the rest of the pattern says that it begins or ends elsewhere, as `^(\d+),` does.
"""

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from sdfl_dist.simulators.external.output.notation import QUANTITY
from sdfl_dist.simulators.external.output.units import unit_at

CLASS = r"\[\^?\]?(?:\\.|[^\]])*\]"
TOKEN = re.compile(rf"\\.|{CLASS}|\(\?P<\w+>|\(\?|[()]", re.DOTALL)
ATOM = re.compile(rf"(\\.|{CLASS}|.)(?:[?*+]|\{{[\d,]+\}})*", re.DOTALL)
FIXED_WIDTH = re.compile(rf"(?:\.|\\d|{CLASS})\{{\d+\}}")
NOT_FINITE = r"(?<![^\W_])[-+]?(?i:nan|inf|infinity)\b"
NO_VALUE = r"\*{3,}|\b(?:NA|N/A|None|null)\b"
REST = r"(?:(?<=\d)\.\d+)?(?:(?<=[\d.])[eEdDqQ][-+]?\d+)?"
BARE_SIGN, PADDED_SIGN = re.compile("[-+]?"), re.compile(r"[ \t]*[-+]?")
LONGEST = 400  # characters of a quantity


class Span(NamedTuple):
    """Where a value is in a text, with its sign."""

    start: int
    end: int


class Pattern:
    def __init__(self, pattern: re.Pattern[str]) -> None:
        text, flags = pattern.pattern, pattern.flags
        before, group, after = _around_first_group(text) or ("", "", "")
        has_label = re.search(r"[^\W\d_]", TOKEN.sub("", before))  # else asterisks may be a rule
        broken = f"{NOT_FINITE}|{NO_VALUE}" if has_label else NOT_FINITE
        widened = group and _compiled(f"{before}([-+]??(?:{group}){REST}|{broken}){after}", flags)
        self._whole = widened or pattern
        self._before = _compiled(rf"{before}(?=0\Z)", flags)
        self._after = _compiled(after, flags) or re.compile("")
        last_atom = ["", *ATOM.findall(before)][-1]
        is_wild = last_atom in (".", r"\S", r"\D", r"\w", r"\W") or last_atom.startswith("[^")
        self._label = _compiled(before, flags) if has_label and not is_wild else None
        self._drops_sign = "-" in last_atom and not is_wild
        self._is_column = bool(FIXED_WIDTH.fullmatch(group))
        self._stops_at_comma = bool(re.search(r"\[\^[^\]]*,", group))

    def last_in(self, text: str) -> Span | None:
        last = deque(self._whole.finditer(text), maxlen=1)
        if later := deque(self._passed_over(text, last[0].end() if last else 0), maxlen=1):
            return later[0]
        if not last:
            return None
        match = last[0]
        number = next((n for n, got in enumerate(match.groups(), 1) if got is not None), 0)
        span = Span(*match.span(number))
        return span if self._is_column else self._extended(text, span, match.start())

    def _passed_over(self, text: str, start: int) -> Iterator[Span]:
        """Values that have the label, but a notation or a padding that the group does not take."""
        for label in self._label.finditer(text, start) if self._label else ():
            lead = (PADDED_SIGN if label[0].endswith(" ") else BARE_SIGN).match(text, label.end())
            if not (lead and (quantity := QUANTITY.match(text, lead.end()))):
                continue
            end = quantity.end()
            is_unusual = lead[0].startswith(" ") or not re.fullmatch(r"\d+(\.\d*)?", quantity[0])
            suffix_end = unit_at(text, end, None).end if text[end : end + 1].isalpha() else end
            fits_with_suffix = suffix_end > end and self._after.match(text, suffix_end)
            if fits_with_suffix or (is_unusual and self._may_end(text, quantity)):
                yield Span(label.end(), end)

    def _extended(self, text: str, span: Span, match_start: int) -> Span:
        sign = PADDED_SIGN.match(text, span.start, span.end)
        first = sign.end() if sign else span.start
        line = max(text.rfind("\n", 0, first) + 1, first - LONGEST)
        around = QUANTITY.finditer(text, line, first + LONGEST)
        covering = next((each for each in around if each.end() > first), None)
        origin = min(line, match_start)
        for quantity in (covering, QUANTITY.match(text, first, first + LONGEST)):
            if not quantity or quantity.start() > first:
                continue
            start, end = quantity.span()
            if end > span.end and not self._may_end(text, quantity):
                continue
            if start == first > span.start:
                start = span.start
            elif start < first and not self._may_begin(text[origin:start], quantity):
                continue
            elif self._lost_its_minus(text[origin:start]):
                start -= 1
            return Span(start, max(end, span.end))
        return span

    def _may_begin(self, ahead: str, quantity: re.Match[str]) -> bool:
        if " " in (quantity["digits"] or "") and not ahead.rstrip(" -").endswith(("=", ":")):
            return False  # the columns of a table
        if "," in quantity[0] and self._stops_at_comma:
            return False
        return self._fits_before(ahead) or self._lost_its_minus(ahead)

    def _may_end(self, text: str, quantity: re.Match[str]) -> bool:
        end = quantity.end()
        is_csv = self._after.pattern.startswith(",") and re.match(r",\S", text[end : end + 2])
        if "," in quantity[0] and (self._stops_at_comma or is_csv):
            return False
        return bool(self._after.match(text, end))

    def _lost_its_minus(self, ahead: str) -> bool:
        is_sign = re.search(r"(?<![\w-])-\Z", ahead[-2:]) and not self._drops_sign
        return bool(is_sign) and self._fits_before(ahead[:-1])

    def _fits_before(self, ahead: str) -> bool:
        return bool(self._before and self._before.search(f"{ahead}0"))


def _compiled(text: str, flags: int) -> re.Pattern[str] | None:
    """A part of a pattern need not be one: its brackets may close in another part."""
    try:
        return re.compile(text, flags)
    except re.error:
        return None


def _around_first_group(text: str) -> tuple[str, str, str] | None:
    """The text before, inside and after the first capturing group."""
    opening, depth = None, 0
    for token in TOKEN.finditer(text):
        if not opening:
            if token[0] == "(" or token[0].startswith("(?P"):
                opening, depth = token, 1
        elif token[0].startswith("("):
            depth += 1
        elif token[0] == ")" and not (depth := depth - 1):
            return text[: opening.start()], text[opening.end() : token.start()], text[token.end() :]
    return None
