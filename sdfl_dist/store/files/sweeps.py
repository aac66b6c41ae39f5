"""`sweeps.jsonl`: where the search stood, so that reading a run need not repeat its arithmetic.

A line with `nit` is a finished sweep, and a row of the history. One without is a move in between.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

from sdfl_dist.store.files import append_only
from sdfl_dist.store.files.checksums import encode_line
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats

NAME = "sweeps.jsonl"
NOT_IN_HISTORY = ("next_call", "likely")

Row = dict[str, Any]


class Sweeps(NamedTuple):
    rows: list[Row]  # of the finished sweeps
    latest: Row | None = None  # the last line, if it is newer than the checkpoint
    end: append_only.Mark = append_only.Mark()

    @property
    def history(self) -> list[Row]:
        return [{key: row[key] for key in row if key not in NOT_IN_HISTORY} for row in self.rows]


def read(path: Path, mark: append_only.Mark, nfev: int) -> Sweeps:
    """Lines that rest on more than `nfev` calls are left out: the journal lacks those calls."""
    later, end = [], mark
    for line in append_only.after(path, mark, "sweeps"):
        if (row := json.loads(line))["nfev"] > nfev:
            break
        later.append(row)
        end = end.after(line, line)
    rows = [decode(row) for row in (*append_only.rows_before(path, mark), *later) if "nit" in row]
    return Sweeps(rows, decode(later[-1]) if later else None, end)


def encode(row: Row) -> bytes:
    return encode_line(_converted(row, save_float, save_floats))


def decode(saved: Row) -> Row:
    return _converted(saved, load_float, load_floats)


def _converted(row: Row, number: Any, numbers: Any) -> Row:
    fields = {"nit": int, "nfev": int, "x": numbers, "fun": number}
    fields |= {"likely": lambda ends: tuple(map(number, ends))}
    fields |= {"step": numbers, "replications": int, "next_call": int}
    fields |= {"outputs": lambda means: {name: number(mean) for name, mean in means.items()}}
    return {name: convert(row[name]) for name, convert in fields.items() if name in row}
