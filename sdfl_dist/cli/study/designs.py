"""A study's table of designs, as the arguments of `estimate` and `select`."""

import math
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from sdfl_dist.cli.study.tables import Table
from sdfl_dist.errors import InputError
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.problem.designs import DESIGN
from sdfl_dist.simulators.tables.columns import (
    NO_HEADER,
    Columns,
    read_numbered_columns,
    with_truths,
)
from sdfl_dist.utils.paths import for_system
from sdfl_dist.utils.text import composed, nearest_name, printable

OF_SEARCH = ("variables", "data", "method", "step", "starts", "confirm", "callback", "lookahead")
OF_RACE = ("budget", "batch", "overlap", "tolerance", "confidence")
OF_DESIGNS = ("replications", "tolerance", "confidence")
NO_LABELS = "there is no header with a column design. Begin with a line such as design,beds."


def read_design_arguments(top: Table, flags: Namespace, is_table: bool) -> dict[str, Any]:
    for key in (key for key in OF_SEARCH if key in top.entries):
        raise top.error(key, f"{key} is for a search, and does not go with designs. Remove it.")
    if is_table:
        remedy = 'Set replications instead, or choose goal = "minimize" or "maximize".'
        for key in OF_RACE:
            if key in top.entries or getattr(flags, key, None) is not None:
                raise top.error(key, f'{key} does not go with goal = "estimate". {remedy}')
        given = getattr(flags, "replications", None)
        asked: dict[str, Any] = {"replications": top.whole("replications") or 30}
        asked |= {} if given is None else {"replications": given}
    elif "replications" in top.entries or getattr(flags, "replications", None) is not None:
        words = 'replications goes with goal = "estimate". To find the best design, set a budget.'
        raise top.error("replications", words)
    else:
        asked = {"tolerance": top.get("tolerance", 0), "confidence": top.get("confidence", 0.95)}
        asked |= {key: top.whole(key) for key in ("budget", "batch")} | {
            "overlap": top.get("overlap")
        }
    return asked | {"designs": _read_file(top)} | dict.fromkeys(("names", "choices", "integrality"))


def refuse_keys_of_designs(top: Table, flags: Namespace) -> None:
    for key in OF_DESIGNS:
        if key in top.entries or getattr(flags, key, None) is not None:
            raise top.error(key, f'{key} goes with designs = "designs.csv". Remove it.')


def _read_file(top: Table) -> dict[str, dict[str, Any]]:
    file = top.get("designs")
    path = top.path.parent / os.path.expanduser(for_system(file))
    if not path.is_file():
        near = nearest_name(path.name, (p.name for p in path.parent.glob("*") if p.is_file()))
        hint = f"Is it {near}?" if near else "Its path starts at the study's folder."
        raise top.error("designs", printable(f"there is no file {path}. {hint}"))
    try:
        columns, lines = _columns(path)
        if "python" in top.entries.get("simulator", ()):  # a program gets the words themselves
            columns = {k: own if k == DESIGN else with_truths(own) for k, own in columns.items()}
        return _by_label(columns, lines)
    except Fault as fault:
        raise InputError(fault.told(file)) from None


def _columns(path: Path) -> tuple[Columns, list[int]]:
    try:
        return read_numbered_columns(path, [DESIGN], texts=[DESIGN])
    except Fault as fault:
        if fault.reason in NO_HEADER:
            raise Fault("", NO_LABELS) from None
        raise


def _by_label(columns: Columns, lines: list[int]) -> dict[str, dict[str, Any]]:
    labels, line_of = columns.pop(DESIGN), dict[str, int]()
    if not (labels and columns):
        raise Fault("", "it needs a row for each design, and a column for each variable.")
    for label, line in zip(labels, lines, strict=True):
        if not label:
            raise Fault("", "this design has no label. Give it one.", line)
        if (first := line_of.setdefault(composed(label), line)) != line:
            raise Fault("", f"the label {shown(label)} is on line {first} too. Rename one.", line)
    for name, column in columns.items():
        _check_column(name, column, lines)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return dict(zip(labels, rows, strict=True))


def _check_column(name: str, column: list[Any], lines: list[int]) -> None:
    texts = [cell for cell in column if isinstance(cell, str)]
    for cell, line in zip(column, lines, strict=True):
        if cell == "" or (isinstance(cell, float) and not math.isfinite(cell)):
            raise Fault(
                "", f"there is no text or finite number under {shown(name)}. Fill it in.", line
            )
        if isinstance(cell, str) and any(map(str.isdigit, cell)) and 2 * len(texts) <= len(column):
            words = "is no number, as the others are. Write it without a unit or a remark."
            raise Fault("", f"{shown(cell)} under {shown(name)} {words}", line)
