"""The order of a data file's rows, and which of them are replicates."""

import re
from collections import Counter, defaultdict

import numpy as np

from sdfl_dist.errors import warn
from sdfl_dist.labels.dates import ISO, REMEDY
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import sort_order
from sdfl_dist.labels.numbers import is_numeric
from sdfl_dist.simulators.tables.keys import Key
from sdfl_dist.simulators.tables.rows import NOT_A_ROW, Header, Row
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import counted, listed

# The titles of columns that only number the replicates, or remark on them.
NO_CONDITION = re.compile(
    r"(?i)|.*(repl|repeat|comment|remark|note).*|(rep|run|trial|sample|well|id|no|nr|n|#)s?([\W_].*|id)?"
)


def order_of(
    rows: list[Row], header: Header, parts: list[Key], target: Floats, names: list[str]
) -> list[int]:
    """By their keys. A row without a key or a value is left out."""
    by_key: dict[Key, list[int]] = defaultdict(list)
    dates = [sum(map(bool, map(ISO.fullmatch, column))) for column in zip(*parts, strict=True)]
    for k, (key, (line, _)) in enumerate(zip(parts, rows, strict=True)):
        if not all(key) and np.isnan(target[:, k]).all():
            continue
        for name, part, count in zip(names, key, dates, strict=False):
            if not part:
                raise Fault("", f"this row has no {name}. Fill it in. {NOT_A_ROW}", line)
            if count > len(parts) / 2 and not ISO.fullmatch(part):
                words = f"{shown(part)} is no date, as the others are. {REMEDY} {NOT_A_ROW}"
                raise Fault("", words, line)
        by_key[key].append(k)
    if repeated := {key: [rows[k] for k in own] for key, own in by_key.items() if len(own) > 1}:
        _check_replicates(repeated, rows, header, names)
    return [k for key in sorted(by_key, key=lambda k: [*map(sort_order, k)]) for k in by_key[key]]


def labels_of(parts: list[Key]) -> tuple[str, ...]:
    """A second replicate has #2 after its key."""
    seen, labels = Counter[Key](), []
    for key in parts:
        seen[key] += 1
        label = ", ".join(key)
        labels.append(f"{label} #{seen[key]}" if seen[key] > 1 else label)
    return tuple(labels)


def _check_replicates(
    repeated: dict[Key, list[Row]], rows: list[Row], header: Header, names: list[str]
) -> None:
    """Rows that differ in a species or a dose are not replicates."""
    for place, title in enumerate(header.cells):
        if place in header.places or NO_CONDITION.fullmatch(title):
            continue
        column = [_cell(row, place) for row in rows]
        if all(map(is_numeric, column)) and len(set(column)) > len(column) / 2:
            continue  # another reading
        for key, (first, *others) in repeated.items():
            for row in (row for row in others if _cell(row, place) != _cell(first, place)):
                listing = ", ".join(f'"{name}"' for name in (title, *names))
                words = (
                    f"{', '.join(names)} {shown(', '.join(key))} is on line {first.line} too, with "
                    f"another {title}. If the simulator tells those apart, set key = [{listing}]. "
                    "If the rows are replicates, name that column replicate."
                )
                raise Fault("", words, row.line)
    if not any("repl" in title.lower() for title in header.cells):
        count = len(repeated)
        lines = [str(row.line) for row in next(iter(repeated.values()))]
        warn(
            f"The data have several rows for {counted(count, 'key')}, as on lines "
            f"{listed(lines, 4)}. Each counts as a replicate: an observation of its own."
        )


def _cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""
