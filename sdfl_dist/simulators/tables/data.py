"""The observations of a calibration, and a program's table matched to them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO, Literal

import numpy as np

from sdfl_dist.labels.axes import Axes, Axis
from sdfl_dist.labels.dates import ISO
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import Keys, read_keys
from sdfl_dist.labels.matching import Match, match_keys
from sdfl_dist.labels.numbers import SET_DECIMAL, decimal_mark, is_numeric, number
from sdfl_dist.problem.target import Target
from sdfl_dist.simulators.calls import Outcome, Outputs, failed
from sdfl_dist.simulators.tables.header import find_header
from sdfl_dist.simulators.tables.rows import Header, Row, read_lines, rows_below
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import counted, listed, printable


@dataclass(frozen=True, eq=False)
class Data:
    names: tuple[str, ...]  # of the observations, such as cases[3]
    target: Floats  # one value column after another, each sorted by key; NaN if not observed
    sigma: Floats | None  # like target
    columns: tuple[str, ...]
    key: str | None
    keys: tuple[str, ...]  # "1", "2", ... without a key
    zones: frozenset[bool] = frozenset()  # as in `Keys`
    was_sorted: bool = False  # the file has them in another order

    @property
    def caution_for_arrays(self) -> str:
        return self.was_sorted * printable(
            f"The simulator gives no {self.key}, so its values are taken to be in sorted order: "
            f"{listed(self.keys, 5)}. The data file has another order. If the simulator follows "
            f"the file, have it give {self.key} too."
        )

    def as_target(self) -> Target:
        parts = dict.fromkeys(self.columns, (len(self.keys),))
        kind: Literal["array", "mapping"] = "mapping" if len(parts) > 1 else "array"
        axes: dict[str, Axes] = dict.fromkeys(parts if self.key else (), (Axis(self.keys),))
        return Target(kind, dict(parts), self.target, self.sigma, self.keys, self.key, {}, axes)

    def read_output(self, file: BinaryIO, source: str, decimal: str | None = None) -> Outcome:
        """The program's values, in the order of `target`."""
        try:
            values, caution = self._read(file, decimal)
            return Outcome(math.nan, outputs=Outputs(self.names, values), caution=caution)
        except Fault as fault:
            words = fault.told(source)
            return failed(fault.reason, words, fault.is_bug, cause=words)

    def _read(self, file: BinaryIO, decimal: str | None) -> tuple[Floats, str]:
        names = (*self.columns, self.key) if self.key else self.columns
        lines = read_lines(file, names)
        header = find_header(lines, names, self.columns)
        places = header.places[: len(self.columns)]
        rows, others = _rows_and_others(lines, header, places)
        cells = ((row.line, row.cells[place]) for place in header.places for row in rows)
        mark = decimal or decimal_mark(cells, True, SET_DECIMAL.format("[simulator]"))
        # Such a line may be the row that is missing, so a failure shows the likeliest.
        odd = min(others, key=lambda row: not header.fits(row.cells), default=None)
        aside = (
            f" Line {odd.line} is no row of numbers: {shown(lines[odd.line - 1])}" if odd else ""
        )
        if self.key:
            match = self._match(rows, header.places[-1], mark, aside)
        elif len(rows) == len(self.keys):
            match = Match(list(range(len(rows))), [])
        else:
            words = (
                f"the table has {counted(len(rows), 'row')}, and the data have {len(self.keys):,}. "
                f"Give one for each, or name a key under [data].{aside}"
            )
            raise Fault("gave another number of rows than the data", words)
        order = match.places
        values = [
            number(rows[k].cells[p], mark) if k >= 0 else math.nan for p in places for k in order
        ]
        if None in values:
            column, k = divmod(values.index(None), len(order))
            line, texts = rows[order[k]]
            words = f'{shown(texts[places[column]])} does not fit decimal = "{mark}".'
            raise Fault("gave no plain number", words, line)
        return np.array(values), match.caution("the data", "the simulator")

    def _match(self, rows: list[Row], place: int, mark: str, aside: str) -> Match:
        cells = tuple(row.cells[place] for row in rows)
        try:
            return _order(self, cells, mark)
        except Fault as fault:  # which has counted rows for lines
            line = rows[fault.line - 1].line if fault.line else 0
            raise Fault(fault.reason, f"{fault}{aside * (not line)}", line) from None


def _rows_and_others(
    lines: list[str], header: Header, places: list[int]
) -> tuple[list[Row], list[Row]]:
    rows: list[Row] = []
    others = []
    for row in rows_below(lines, header):
        if header.is_row(row.cells, places):
            rows.append(row)
            continue
        others.append(row)
        is_text = not any(cell[:1].isdigit() or is_numeric(cell) for cell in row.cells if cell)
        if rows and is_text and header.fits(row.cells):  # the header of another table
            break
    return rows, others


@lru_cache(maxsize=2)  # a program writes the same keys at every call
def _order(data: Data, cells: tuple[str, ...], mark: str) -> Match:
    """The program's row for each of the data's, or -1 where none is needed."""
    dated = bool(ISO.fullmatch(data.keys[0]))
    keys = read_keys(cells, range(1, len(cells) + 1), mark, dated)
    needed = {data.keys[k] for k in np.flatnonzero(~np.isnan(data.target)) % len(data.keys)}
    match = match_keys(Keys(list(data.keys), data.zones), keys, needed)
    for k in match.twice:
        words = f"{data.key} {shown(cells[k])} comes a second time. Give one row for each."
        raise Fault("gave a key twice", words, k + 1)
    pairs = zip(data.keys, match.places, strict=True)
    if lacking := [shown(key) for key, k in pairs if k < 0 and key in needed]:
        found = f"{shown(cells[0])} to {shown(cells[-1])}" if cells else ""
        words = (
            f"there is no row for {data.key} {listed(lacking, 4)}, which the data have. The table "
            f"has {counted(len(cells), 'row')}{f', from {found}' if found else ''}."
        )
        raise Fault("gave no row for an observation", words)
    return match
