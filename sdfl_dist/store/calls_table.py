"""The journal as a table for the user."""

import csv
import math
import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from sdfl_dist.problem.designs import DESIGN, Designs
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.problem.variables import Problem
from sdfl_dist.store.files import append_only, journal
from sdfl_dist.utils.atomic import exporting
from sdfl_dist.utils.json_numbers import load_float
from sdfl_dist.utils.paths import for_system
from sdfl_dist.utils.text import VALUE, distinct

AFTER_OUTPUTS = ("status", "reason", "duration", "host")
TAKEN = {"call", *AFTER_OUTPUTS, "seed", VALUE}
FORMULA = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")  # some spreadsheets trim a cell first


class Calls:
    """A row for each finished call, as a dict, read from the run folder whenever it is used.

    A variable that is named like one of the other columns gets `x.` before its name, and such an
    output `output.`. A variable with choices has the choice itself. In the CSV file, and once
    pickled, one that is no text, number, bool or None is its label.
    """

    # For a table that an earlier release has pickled:
    _choices: dict[str, Choices] = {}
    _designs: Designs | None = None

    def __init__(self, folder: Path, problem: Problem) -> None:
        self._file, self.folder = folder / journal.NAME, folder
        # Not the problem itself, whose constraints may be functions that cannot be pickled.
        self._variables, self._integer = problem.names, problem.integer.tolist()
        self._has_objective = problem.goal.text is not None
        self._choices, self._designs = problem.choices, problem.designs

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_choices": self._plain_choices}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return self._table(self._choices)

    @property
    def _plain_choices(self) -> dict[str, Choices]:
        return {name: Choices(own.plain) for name, own in self._choices.items()}

    def _table(self, choices: dict[str, Choices]) -> Iterator[dict[str, Any]]:
        variables, outputs, columns = self._columns()
        lists = {variables[self._variables.index(name)]: own for name, own in choices.items()}
        for row in self._rows():
            point = zip(variables, row["x"], self._integer, strict=True)
            given = {VALUE: row["value"]} | row.get("outputs", {})
            cells = {name: int(value) if whole else value for name, value, whole in point}
            cells |= {name: own.at(cells[name]) for name, own in lists.items()}
            if self._designs:
                cells[DESIGN] = self._designs.label_at(np.array(row["x"], float))
            cells |= {column: load_float(given.get(name)) for name, column in outputs.items()}
            yield {name: cells[name] if name in cells else row.get(name, "") for name in columns}

    def __repr__(self) -> str:
        return f"<the calls in {self._file}: use pandas.DataFrame(calls) or calls.to_csv(path)>"

    def to_csv(self, path: str | os.PathLike[str] | IO[str]) -> None:
        """Write a CSV file in UTF-8, or to an open stream. A missing value is left empty."""
        if isinstance(path, str | os.PathLike):
            with exporting(Path(for_system(os.fspath(path)))) as file:
                return self.to_csv(file)
        table, rows = csv.writer(path), self._table(self._plain_choices)
        first = next(rows, None)
        table.writerow(map(as_cell, first or self._columns()[2]))
        table.writerows(map(as_cell, row.values()) for row in chain([first] if first else [], rows))

    def _rows(self) -> Iterator[dict[str, Any]]:
        return append_only.rows(self._file) if self._file.exists() else iter(())

    def _columns(self) -> tuple[list[str], dict[str, str], list[str]]:
        """Those of the variables, those of the outputs by name, and all of them."""
        names = dict.fromkeys([] if self._has_objective else [VALUE])
        if self._has_objective or append_only.mentions(self._file, b'"outputs":{'):
            for row in self._rows():
                unnamed = [] if row["value"] is None else [VALUE]
                names |= dict.fromkeys(row.get("outputs", unnamed))
        first = leading_columns(self._variables, self._designs)
        variables = first[-len(self._variables) :]
        outputs = distinct(list(names), "output.", TAKEN - {VALUE} | set(first))
        columns = [*first, "seed", *outputs, *AFTER_OUTPUTS]
        return variables, dict(zip(names, outputs, strict=True)), columns


def leading_columns(names: Sequence[str], designs: Designs | None) -> list[str]:
    """Those of the call's number, of its design's label if it has one, and of the variables."""
    labels = [DESIGN] if designs else []
    return ["call", *labels, *distinct(names, "x.", {*TAKEN, *labels})]


def variable_columns(problem: Problem) -> list[str]:
    return leading_columns(problem.names, problem.designs)[-len(problem.names) :]


def attach_calls(result: object, folder: Path, problem: Problem) -> None:
    object.__setattr__(result, "calls", Calls(folder, problem))  # a plain assignment makes a key


def as_cell(value: Any) -> Any:
    """Text stays text in a spreadsheet."""
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) else value
    if isinstance(value, tuple):  # a label
        return str(value)
    if value is None:  # a choice, and not a missing value
        return "None"
    return "" if math.isnan(value) else value
