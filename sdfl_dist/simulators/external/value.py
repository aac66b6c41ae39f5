"""Reads the value from a program's output, from the end backwards and a block at a time."""

import codecs
import math
import os
import re
from collections import deque
from collections.abc import Iterator
from typing import BinaryIO

from sdfl_dist.simulators.calls import Outcome, failed
from sdfl_dist.simulators.external.pattern import widened

BLOCK = 2**20  # bytes
REACH = 2**16  # bytes; a match may be this long
END_LINES, END_BYTES = 15, 600  # of the output, shown with a failure

# Fortran writes D or Q for E, and drops the letter from an exponent of three digits.
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[edq][-+]?\d+)?|[-+]?(?:\d+\.\d*|\.\d+)[-+]\d{3}"
NOT_FINITE = r"[-+]?(?:nan(?:q|\(\w*\))?|inf(?:inity)?|1\.#\w+)"
COMMA = r"[-+]?\d[\d.]*,\d+(?:\.\d+)?(?:e[-+]?\d+)?"
# Broken values count too, or else an earlier line of the log would be taken for the value.
VALUE_LINE = re.compile(
    rf"^[ \t]*((?>{NOT_FINITE})|{NUMBER}|{COMMA}|\*+)[ \t]*$", re.MULTILINE | re.I | re.ASCII
)
COLOUR = re.compile(r"\x1b\[[\d;]*m")
UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}


def read_value(file: BinaryIO, pattern: re.Pattern[str] | None, source: str) -> Outcome:
    sought = widened(pattern) if pattern else VALUE_LINE
    for block in _blocks_backwards(file):
        if last := deque(sought.finditer(block), maxlen=1):
            match = last[0]
            groups = [group for group in match.groups() if group is not None]
            return read_number(groups[0] if groups else match[0])
    if pattern:
        return failed("gave no value", f"Nothing in {source} matches the pattern {pattern.pattern}")
    advice = r"If the value has a label, give a pattern such as 'cost = (\S+)'."
    return failed("gave no value", f"No line of {source} is one number. {advice}")


def read_number(text: str) -> Outcome:
    word = text.strip().rstrip(",;").lower()
    if re.fullmatch(NUMBER, word, re.ASCII):
        value = float(re.sub(r"[dq]|(?<=[\d.])(?=[-+])", "e", word))
        return Outcome(value) if math.isfinite(value) else failed(f"gave {value}")
    if re.fullmatch(NOT_FINITE, word):
        return failed("gave inf" if "inf" in word else "gave nan")
    if word and not word.strip("*"):
        advice = "Widen the program's format. If that line is only decoration, give a pattern."
        return failed("gave asterisks", f"The value did not fit its field. {advice}")
    advice = "Put the pattern's brackets around the number alone."
    if re.fullmatch(COMMA, word):
        advice = (
            "Have the program write a decimal point and no comma (LC_ALL=C), or give a pattern."
        )
    return failed("gave no number", f"The value reads {text[:80]!r}. {advice}")


def read_end(file: BinaryIO) -> str:
    """The last lines, safe to print."""
    size = os.fstat(file.fileno()).st_size
    start = max(size - END_BYTES, 0) // 2 * 2
    lines = _read(file, start, size).rstrip().split("\n")[-END_LINES:]
    return "\n".join(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", line) for line in lines)


def _blocks_backwards(file: BinaryIO) -> Iterator[str]:
    """Whole lines where there are any. Each block reaches into the one that follows it."""
    size = os.fstat(file.fileno()).st_size
    for own in reversed(range(0, size, BLOCK)):
        start, end = max(own - REACH, 0), min(own + BLOCK + REACH, size)
        text = _read(file, start, end)
        # A cut must not leave a part of a number, nor make a line of a line's end.
        if start:
            text = _after_cut(text)
        if end < size:
            text = _after_cut(text[::-1])[::-1]
        yield text


def _after_cut(text: str) -> str:
    if (line := text.find("\n", 0, REACH // 4)) >= 0:
        return text[line:]
    return "\0" + re.sub(r"^[-+.\w]{0,400}", "", text)


def _read(file: BinaryIO, start: int, end: int) -> str:
    data = os.pread(file.fileno(), end - start, start)
    if wide := UTF_16.get(os.pread(file.fileno(), 2, 0)):
        text = data.decode(wide, "replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(AS_LATIN_1)
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return COLOUR.sub("", text).replace("\N{MINUS SIGN}", "-")
