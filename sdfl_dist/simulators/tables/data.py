"""The observations of a calibration, and a program's table matched to them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO, Literal

import numpy as np

from sdfl_dist.labels.axes import Axes, Axis
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.numbers import SET_DECIMAL, decimal_mark, is_numeric, number
from sdfl_dist.problem.goals.target import Target
from sdfl_dist.simulators.calls import Outcome, Outputs, failed
from sdfl_dist.simulators.tables.header import find_header
from sdfl_dist.simulators.tables.keys import Key, Source, find_sources
from sdfl_dist.simulators.tables.rows import Header, Row, read_lines, rows_below
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import counted, listed, printable


@dataclass(frozen=True, eq=False)
class Data:
    names: tuple[str, ...]  # of the observations, such as cases[3]
    target: Floats  # one value column after another, each sorted by key; NaN if not observed
    sigma: Floats | None  # like target
    columns: tuple[str, ...]
    key_columns: tuple[str, ...]
    keys: tuple[str, ...]  # the rows' labels, which tell replicates apart; numbers without a key
    parts: tuple[Key, ...] = ()  # of each row's key
    zones: frozenset[bool] = frozenset()  # as in `Keys`
    was_sorted: bool = False  # the file has them in another order
    interpolates: bool = False

    @property
    def key(self) -> str | None:
        return ", ".join(self.key_columns) or None

    def for_replicates(self, values: Floats) -> Floats:
        """One value for each distinct key stands for all its rows."""
        places = {key: k for k, key in enumerate(dict.fromkeys(self.parts))}
        return (
            values[[places[key] for key in self.parts]]
            if values.shape == (len(places),)
            else values
        )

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
        names = (*self.columns, *self.key_columns)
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
            sources, caution = self._match(rows, header.places[len(places) :], mark, aside)
        elif len(rows) == len(self.keys):
            sources, caution = [Source(k, k) for k in range(len(rows))], ""
        else:
            words = (
                f"the table has {counted(len(rows), 'row')}, and the data have {len(self.keys):,}. "
                f"Give one for each, or name a key under [data].{aside}"
            )
            raise Fault("gave another number of rows than the data", words)

        def value(row: int, place: int) -> float:
            if (found := number(rows[row].cells[place], mark) if row >= 0 else math.nan) is None:
                words = f'{shown(rows[row].cells[place])} does not fit decimal = "{mark}".'
                raise Fault("gave no plain number", words, rows[row].line)
            return found

        values = [
            (1 - share) * value(before, p) + share * value(after, p) if share else value(before, p)
            for p in places
            for before, after, share in sources
        ]
        return np.array(values), caution

    def _match(
        self, rows: list[Row], places: list[int], mark: str, aside: str
    ) -> tuple[list[Source], str]:
        cells = tuple(tuple(row.cells[place] for place in places) for row in rows)
        try:
            return _sources(self, cells, mark)
        except Fault as fault:  # which has counted rows for lines
            line = rows[fault.line - 1].line if fault.line else 0
            raise Fault(fault.reason, str(fault) if line else f"{fault}{aside}", line) from None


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
def _sources(data: Data, cells: tuple[Key, ...], mark: str) -> tuple[list[Source], str]:
    needed = {data.parts[k] for k in np.flatnonzero(~np.isnan(data.target)) % len(data.parts)}
    return find_sources(
        data.parts, needed, data.zones, cells, str(data.key), mark, data.interpolates
    )
