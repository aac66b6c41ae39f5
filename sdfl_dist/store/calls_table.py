"""The journal as a table for the user."""

import csv
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Result
from sdfl_dist.store import append_only, journal
from sdfl_dist.utils.paths import for_system

AFTER_POINT = ("seed", "value", "status", "reason", "duration", "host")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Calls:
    """A row for each finished call, as a dict, read from the run folder whenever it is used.

    A variable that is named like one of the other columns gets `x.` before its name.
    """

    def __init__(self, folder: Path, problem: Problem) -> None:
        self._file, self._integer = folder / journal.NAME, problem.integer.tolist()
        self.folder = folder
        self._names: list[str] = []
        for name in problem.names:
            column, others = name, {"call", *AFTER_POINT, *self._names} | {*problem.names} - {name}
            while column in others:
                column = f"x.{column}"
            self._names.append(column)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in append_only.rows(self._file) if self._file.exists() else ():
            point = zip(self._names, row["x"], self._integer, strict=True)
            if row["value"] is None:
                row["value"] = math.nan
            yield {
                "call": row["call"],
                **{name: int(value) if whole else value for name, value, whole in point},
                **{column: row.get(column, "") for column in AFTER_POINT},
            }

    def __repr__(self) -> str:
        return f"<the calls in {self._file}: use pandas.DataFrame(calls) or calls.to_csv(path)>"

    def to_csv(self, path: str | os.PathLike[str] | TextIO) -> None:
        """Write a CSV file in UTF-8, or to an open stream. A failed call's value is left empty."""
        if isinstance(path, str | os.PathLike):
            name = for_system(os.fspath(path))
            with open(name, "w", newline="", encoding="utf-8", errors="backslashreplace") as file:
                return self.to_csv(file)
        table = csv.writer(path)
        table.writerow(map(_cell, ["call", *self._names, *AFTER_POINT]))
        table.writerows(map(_cell, row.values()) for row in self)


def attach_calls(result: Result, folder: Path, problem: Problem) -> None:
    object.__setattr__(result, "calls", Calls(folder, problem))  # a plain assignment makes a key


def _cell(value: Any) -> Any:
    """Text stays text in a spreadsheet."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return "" if math.isnan(value) else value
