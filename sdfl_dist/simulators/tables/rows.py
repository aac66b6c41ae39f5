"""A table's lines, split into cells."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.numbers import is_numeric
from sdfl_dist.utils.decoding import plain_text
from sdfl_dist.utils.text import counted

LARGEST = 50 * 2**20  # bytes
MOST_LINES = 1_000_000
LONGEST_CELL = 100  # lines, between quotes

BLANK, WIDE = " ", "  "  # as separators: any run of blanks, and a run of two or more
# A comment, unless it is a spreadsheet's error such as #N/A; a rule; a code fence; an empty row.
NO_ROW = re.compile(
    r'\s*+"?#(?!N/A|[A-Z/0]+[!?])|```|(?=.*(?:--|==))[-=+:|,;\s]*$'
    r'|(?=.*[,;|\t])[",;|\s]*$'  # but "" alone is the empty cell of a table with one column
)
MAY_BE_NO_ROW = frozenset('#"`-=+:|,;')  # by its first sign
NOT_A_ROW = "If the line is no part of the data, delete it or put # before it."
NOT_TEXT = {
    b"PK\3\4": "a workbook (.xlsx, .ods) or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook (.xls)",
    b"\x1f\x8b": "compressed",
    b"PAR1\x15": "a Parquet file",
}
ROW_NUMBER = re.compile(r"\d+ ")


class Row(NamedTuple):
    line: int
    cells: list[str]  # none if its quotes are broken


class Header(NamedTuple):
    line: int
    separator: str
    cells: list[str]
    places: list[int]  # of the columns that are sought

    def fits(self, cells: list[str]) -> bool:
        if (is_even := len(cells) == len(self.cells)) or self.separator in (BLANK, WIDE):
            return is_even
        return len(cells) > max(self.places) and not any(cells[len(self.cells) :])

    def is_row(self, cells: list[str], values: Sequence[int]) -> bool:
        return self.fits(cells) and all(map(is_numeric, map(cells.__getitem__, values)))


def refuse_binary(start: bytes) -> None:
    if kind := next((kind for mark, kind in NOT_TEXT.items() if start.startswith(mark)), None):
        raise Fault("", f"it is {kind}, and not text. Save the table as CSV.")


def read_lines(file: BinaryIO, names: Sequence[str]) -> list[str]:
    if file.seek(0, os.SEEK_END) <= LARGEST:
        file.seek(0)
        data = file.read(LARGEST)
        if max(data.count(b"\n"), data.count(b"\r")) <= MOST_LINES:
            return plain_text(data, " ".join(names)).split("\n")
    words = f"a table may have at most {LARGEST >> 20} MB and {MOST_LINES:,} lines."
    raise Fault("gave too large a table", f"{words} Keep only what is to be fitted.")


def split(line: str, separator: str) -> list[str]:
    if separator == WIDE:
        return re.split(r"\s\s+|\t", line.strip())
    if '"' not in line:
        return line.split() if separator == BLANK else [*map(str.strip, line.split(separator))]
    return _unquoted([line.strip() if separator == BLANK else line], separator)[0]


def rows_below(lines: list[str], header: Header, end: int | None = None) -> Iterator[Row]:
    """All but comments, rules, empty rows and repeats of the header."""
    heading, separator, width = lines[header.line - 1], header.separator, len(header.cells)
    is_aligned, taken = separator in (BLANK, WIDE), 0
    for k in range(header.line, len(lines) if end is None else end):
        line = lines[k]
        first = line.lstrip()[:1]
        if k < taken or not first or line == heading:
            continue
        if first in MAY_BE_NO_ROW and NO_ROW.match(line):
            continue
        if '"' in line and line.count('"') % 2 and not is_aligned:
            cells, count = _unquoted(lines[k : k + LONGEST_CELL], separator, strict=True)
            taken = k + count
        else:
            cells = split(line, BLANK if is_aligned else separator)
        if is_aligned and len(cells) != width:
            # pandas and R number the rows, in a column that has no name.
            index = ROW_NUMBER.match(line)
            if index and len(line) == len(heading) and heading[: index.end()].isspace():
                line = line[index.end() :]
            cells = line.split() if len(line.split()) == width else split(line, WIDE)
        yield Row(k + 1, cells)


def whole_rows(lines: list[str], header: Header, if_short: str) -> Iterator[Row]:
    """Of a table that a person has saved, in which no line is passed over."""
    for row in rows_below(lines, header):
        line, cells = row
        if not cells:
            raise Fault("", 'a quote (") is not closed, or a cell is far too long. Mend it.', line)
        if not header.fits(cells):
            remedy = if_short
            if len(cells) > len(header.cells):
                remedy = 'Put a cell in quotes if the separator is part of it, as in "1,5".'
            words = (
                f"{shown(lines[line - 1])} has {counted(len(cells), 'cell')}, but the header on "
                f"line {header.line} has {len(header.cells)}. {remedy} {NOT_A_ROW}"
            )
            raise Fault("", words, line)
        yield row


def _unquoted(lines: list[str], separator: str, strict: bool = False) -> tuple[list[str], int]:
    """The first record, and the number of lines that it takes."""
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        return [cell.strip() for cell in next(reader)], reader.line_num
    except csv.Error:
        return [], 1
