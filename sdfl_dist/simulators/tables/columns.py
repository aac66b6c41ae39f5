"""A table that a person has saved, as columns of numbers and of texts."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sdfl_dist.errors import warn
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.numbers import MISSING, decimal_mark, is_numeric, number
from sdfl_dist.simulators.tables.header import find_header
from sdfl_dist.simulators.tables.rows import (
    BLANK,
    WIDE,
    read_lines,
    refuse_binary,
    split,
    whole_rows,
)
from sdfl_dist.utils.text import printable

Columns = dict[str, list[Any]]

TRUTHS = {"true": True, "false": False}
CODE = re.compile(r"0\d+|\d{16,}")  # which a number would not keep as it is written
ESCAPED = re.compile(r"^'(?=\s*[-=+@])")  # as our own tables keep a text from being a formula
NO_HEADER = "gave no table", "gave a table that lacks a column"  # reasons of a `Fault`
ONE_MARK = "Write it without a separator of thousands, or with more or fewer decimals."


def read_columns(path: Path, names: Sequence[str], texts: Collection[str] = ()) -> Columns:
    """The header has the `names`. Of those, the `texts` stay as they are written."""
    return read_numbered_columns(path, names, texts)[0]


def read_numbered_columns(
    path: Path, names: Sequence[str], texts: Collection[str] = ()
) -> tuple[Columns, list[int]]:
    """With each row's line. An empty cell is NaN among numbers."""
    try:
        with open(path, "rb") as file:
            refuse_binary(file.read(8))
            lines = read_lines(file, names)
    except OSError as error:
        raise Fault("", f"it cannot be read: {error.strerror}.") from None
    header = find_header(lines, names, [], earliest=True)
    rows = [*whole_rows(lines, header, "Give each row a cell for each column.")]
    for line, text in enumerate(lines[header.line :], header.line + 1):
        if re.match(r'"?#\d', text) and len(split(text, header.separator)) == len(header.cells):
            warn(printable(f"{path.name}, line {line}, begins with #, and so is left out."))
    titles = dict(enumerate(header.cells)) | dict(zip(header.places, names, strict=True))
    for title in (title for title in header.cells if title and header.cells.count(title) > 1):
        raise Fault("", f"two columns are named {shown(title)}. Rename one.", header.line)
    numbers = [row.line for row in rows]
    cells = {
        title: [row.cells[k] if k < len(row.cells) else "" for row in rows]
        for k, title in titles.items()
        if title
    }
    numeric = [t for t, own in cells.items() if t not in texts and any(map(_is_number, own))]
    found = (each for title in numeric for each in zip(numbers, cells[title], strict=True))
    mark = decimal_mark(found, header.separator in (",", BLANK, WIDE), ONE_MARK)
    return {
        title: own if title in texts else _typed(own, mark, title in numeric)
        for title, own in cells.items()
    }, numbers


def with_truths(column: list[Any]) -> list[Any]:
    words = [str(cell).lower() for cell in column]
    return [TRUTHS[word] for word in words] if set(words) <= set(TRUTHS) else column


def _is_number(cell: str) -> bool:
    return is_numeric(cell) and not MISSING.fullmatch(cell)


def _typed(cells: list[str], mark: str, has_numbers: bool) -> list[Any]:
    has_numbers = has_numbers and not any(map(CODE.fullmatch, cells))
    return [_value(cell, mark) if has_numbers else ESCAPED.sub("", cell) for cell in cells]


def _value(cell: str, mark: str) -> Any:
    if (value := number(cell, mark)) is None:
        return ESCAPED.sub("", cell)
    return int(value) if value.is_integer() and not re.search(f"[{mark}eEdD]", cell) else value
