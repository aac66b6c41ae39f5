"""Reads the value from a program's output, from the end backwards and a block at a time."""

import math
import os
import re
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

from sdfl_dist.simulators.calls import Outcome, failed
from sdfl_dist.simulators.external.output.notation import (
    FLAGS,
    LONE_QUANTITY,
    QUANTITY,
    Notation,
    read_quantity,
    unread,
)
from sdfl_dist.simulators.external.output.pattern import Pattern, Span
from sdfl_dist.simulators.external.output.units import unit_at
from sdfl_dist.utils.decoding import plain_text
from sdfl_dist.utils.text import VALUE

BLOCK = 2**20  # bytes
REACH = 2**16  # bytes; a match may be this long
END_BYTES = 8000  # of the output, in which the cause of a failure is sought
MID_LETTER = bytes(range(0x80, 0xC0))  # with which no text in UTF-8 begins
NO_VALUE = "gave no value"

FEW_WORDS = r"(?=\S++(?: \S++){0,3}+[ \t]*$)"  # a quick way past the rows of a table
SCALE_SUFFIX = "(?-i:[fpnuµμmkKMGT])|meg"
ANY_UNIT = r" ?[a-zµμΩ°][a-zµμΩ/]{0,12}"


class ValueReader:
    def __init__(self, pattern: re.Pattern[str] | None, notation: Notation) -> None:
        self._text, self._notation = pattern.pattern if pattern else "", notation
        self._pattern = Pattern(pattern) if pattern else None
        # Broken values count too, or else an earlier line of the log would be taken for the value.
        suffix = ANY_UNIT if notation.scale else SCALE_SUFFIX
        self._line = rf"(?m)^[ \t]*{FEW_WORDS}([-+]?(?>{LONE_QUANTITY})({suffix})?|\*+)[ \t]*$"

    def read(self, file: BinaryIO, source: str) -> Outcome:
        for block in _blocks_backwards(file, self._text):
            if span := self._pattern.last_in(block) if self._pattern else self._last_line(block):
                return self._read_span(block, span)
        words = f"Nothing in {source} matches the pattern {self._text}"
        if not self._pattern:
            advice = r"If the value has a label, give a pattern such as 'cost = (\S+)'."
            words = f"No line of {source} is one number. {advice}"
        return failed(NO_VALUE, words)

    def _last_line(self, text: str) -> Span | None:
        lines = re.finditer(self._line, text, FLAGS)
        if self._notation.scale:  # `3 warnings` is no value
            lines = (
                m for m in lines if not m[2] or unit_at(text, m.start(2), "si").end == m.end(2)
            )
        last = deque(lines, maxlen=1)
        return Span(*last[0].span(1)) if last else None

    def _read_span(self, text: str, span: Span) -> Outcome:
        word, scale = text[slice(*span)].strip(), self._notation.scale
        if word and not word.strip("*"):
            advice = "Widen the program's format. If that line is only decoration, give a pattern."
            return failed("gave asterisks", f"The value did not fit its field. {advice}")
        start = text.index(word, span.start) + word.startswith(("-", "+"))
        alone = "Put the pattern's brackets around the number alone."
        if not (quantity := QUANTITY.match(text[start : span.end])):
            return unread(word, alone)
        if (outcome := read_quantity(quantity, self._notation)).failure:
            return outcome
        end = start + quantity.end()
        unit = unit_at(text, end, scale)
        if text[unit.end if scale else end : span.end].strip().rstrip(",;."):
            if not scale and unit_at(text, end, "spice").factor != 1:
                return unread(word, 'To apply its suffix, set scale="spice" or scale="si".')
            return unread(word, alone)
        value = _times(-outcome.value if word[0] == "-" else outcome.value, unit.factor)
        if not math.isfinite(value):
            return failed(f"gave {value}")
        units = outcome.units or {VALUE: unit.name}
        return Outcome(value, units=units if value else None)  # 0 is 0 in any


def read_end(file: BinaryIO) -> str:
    """The last lines, safe to print."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", read_tail(file, END_BYTES))


def read_tail(file: BinaryIO, length: int) -> str:
    """The text of about the last `length` bytes."""
    size = os.fstat(file.fileno()).st_size
    return _read(file, max(size - length, 0) // 4 * 4, size).rstrip()


def _times(value: float, factor: Fraction) -> float:
    """Exactly, so that 950p is the float that 950e-12 is."""
    if factor == 1 or not math.isfinite(value * factor):
        return value * factor
    return float(Fraction(repr(value)) * factor)


def _blocks_backwards(file: BinaryIO, sought: str) -> Iterator[str]:
    """Whole lines where there are any. Each block reaches into the one that follows it."""
    size = os.fstat(file.fileno()).st_size
    for own in reversed(range(0, size, BLOCK)):
        start, end = max(own - REACH, 0), min(own + BLOCK + REACH, size)
        text = _read(file, start, end, sought)
        # A cut must not leave a part of a number, nor make a line of a line's end.
        if start:
            text = _after_cut(text)
        if end < size:
            text = _after_cut(text[::-1])[::-1]
        yield text


def _after_cut(text: str) -> str:
    if (line := text.find("\n", 0, REACH // 4)) >= 0:
        return text[line:]
    return "\0" + re.sub(r"^[-+.,\w]{0,400}", "", text)


def _read(file: BinaryIO, start: int, end: int, sought: str = "") -> str:
    data = os.pread(file.fileno(), end - start, start)
    return plain_text(data.lstrip(MID_LETTER) if start else data, sought)
