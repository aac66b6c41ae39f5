"""Reads the calls of a run folder or of a table, and changes nothing there."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.labels.axes import is_pandas
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import folded
from sdfl_dist.labels.numbers import MISSING
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.designs import DESIGN
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.simulators.tables.columns import NO_HEADER, Columns, read_columns, with_truths
from sdfl_dist.store.calls_table import AFTER_OUTPUTS, Calls, variable_columns
from sdfl_dist.store.errors import explained
from sdfl_dist.store.files.reused import NO_SEED
from sdfl_dist.store.reading import SETTINGS, read
from sdfl_dist.utils.arrays import Counts
from sdfl_dist.utils.checks import refusal
from sdfl_dist.utils.paths import for_system
from sdfl_dist.utils.text import listed, printable

Given = Path | Columns
WANTED = 'a list of run folders or of tables of calls, such as ["runs/first"]'
NO_OUTPUTS = {"call", "seed", DESIGN, *AFTER_OUTPUTS}


class Source(NamedTuple):
    name: str
    variables: Columns  # with the choices themselves
    seeds: Counts
    calls: Replications  # a row without any value is a failed call
    seen: Counts  # the seeds that its search knew of
    simulator: str = ""  # a fingerprint
    stream: Seeds | None = None


def read_reuse(given: Any) -> tuple[Given, ...]:
    """Paths are not looked at, since a run that resumes has no need of them."""
    if given is None:
        return ()
    is_list = isinstance(given, list | tuple) and not _are_rows(given)
    return tuple(map(_as_given, given if is_list else [given]))


def name_of(given: Given) -> str:
    return given.name if isinstance(given, Path) else "a table"


def read_source(given: Given, problem: Problem) -> Source:
    if not isinstance(given, Path):
        return _of_table(name_of(given), given, problem)
    if given.is_dir():
        return _of_folder(given)
    if not given.is_file():
        raise InputError(printable(f"reuse names {given}, which is no folder or file. Check it."))
    try:
        columns = read_columns(given, variable_columns(problem))
        return _of_table(str(given), {k: with_truths(own) for k, own in columns.items()}, problem)
    except Fault as fault:
        if fault.reason in NO_HEADER:
            names = listed(variable_columns(problem), 20)
            fault = Fault("", f"there is no header with a column for each of {names}. Add them.")
        raise InputError(fault.told(str(given))) from None


def _as_given(entry: Any) -> Given:
    entry = entry if is_pandas(entry) else getattr(entry, "calls", entry)
    if isinstance(entry, Calls):
        return entry.folder
    if isinstance(entry, str | os.PathLike) and os.fspath(entry):
        return Path(for_system(os.fspath(entry))).expanduser().absolute()
    if is_pandas(entry) and entry.ndim == 2:
        entry = entry.reset_index(drop=entry.index.names == [None]).to_dict("list")
    elif _are_rows(entry):
        titles = dict.fromkeys(title for row in entry for title in row)
        entry = {title: [row.get(title, math.nan) for row in entry] for title in titles}
    shapes = {np.shape(each)[:1] for each in entry.values()} if isinstance(entry, Mapping) else ()
    if len(shapes) == 1 and () not in shapes:
        return {str(title): list(column) for title, column in entry.items()}
    raise refusal("An entry of reuse", entry, WANTED.replace("a list of", "one of the"))


def _are_rows(entry: Any) -> bool:
    return (
        isinstance(entry, list | tuple)
        and bool(entry)
        and all(isinstance(row, Mapping) and not hasattr(row, "calls") for row in entry)
        and not any(isinstance(cell, list | np.ndarray) for cell in entry[0].values())
    )


def _of_folder(folder: Path) -> Source:
    with explained(folder, "read"):
        if (contents := read(folder)) is None:
            words = f"reuse names {folder}, which has no {SETTINGS}. Give the folder of a run."
            raise InputError(printable(words))
        own = sorted(contents.finished(), key=lambda each: each[0].id)
    problem, earlier = contents.problem, contents.reused
    points = np.reshape([call.point for call, _ in own], (-1, len(problem.names)))
    seen = seeds = np.array([call.seed for call, _ in own], np.int64)
    # A call that lacked an output for the old goal may have all that the new one needs.
    outcomes = (each._replace(failure=None) if each.outputs else each for _, each in own)
    calls = Replications.joined(map(Replications.of_outcome, outcomes))
    if earlier:
        points = np.vstack([earlier.points, points])
        calls = calls.joined([earlier.calls, calls])
        seeds, seen = np.append(earlier.seeds, seeds), np.append(earlier.seen, seeds)
    variables: Columns = dict(zip(problem.names, points.T.tolist(), strict=True))
    for name, choices in problem.choices.items():
        variables[name] = [choices.plain[round(index)] for index in variables[name]]
    simulator = contents.state.simulator if contents.state else ""
    return Source(str(folder), variables, seeds, calls, seen, simulator, contents.seeds)


def _of_table(name: str, columns: Columns, problem: Problem) -> Source:
    """It has the columns of `result.calls`, or some of them, in any letter case."""
    titles, left = list(columns), dict(columns)

    def take(title: str) -> list[Any] | None:
        alike = (each for each in left if folded(each) == folded(title))
        return left.pop(title if title in left else next(alike, ""), None)

    pairs = zip(problem.names, map(take, variable_columns(problem)), strict=True)
    variables = {own: column for own, column in pairs if column is not None}
    if titles[:1] == ["call"] and "seed" in titles:  # our own layout tells variables from outputs
        others = (each for each in titles[1 : titles.index("seed")] if each in left)
        variables |= {each: left.pop(each) for each in others if each != DESIGN}
    size, status = len(columns[titles[0]]), take("status")
    seeds = np.nan_to_num(_numbers(name, "seed", take("seed") or [math.nan] * size), nan=NO_SEED)
    needed = {each: take(f"output.{each}") or take(each) for each in problem.goal.needed}
    outputs = {each: _numbers(name, each, column) for each, column in needed.items() if column}
    for title, column in left.items():
        is_output = folded(title) not in NO_OUTPUTS and title and not title.startswith("Unnamed: ")
        if is_output and None not in (numbers := list(map(_number, column))):
            outputs[title.removeprefix("output.")] = numbers  # type: ignore[assignment]
    table = np.reshape(list(outputs.values()), (len(outputs), size)).T
    table[~np.isfinite(table)] = math.nan
    table[[folded(str(each)) == "failed" for each in status or [""] * size]] = math.nan
    seeds = seeds.clip(NO_SEED, 2**62).astype(np.int64)
    return Source(name, variables, seeds, Replications(tuple(outputs), table), seeds)


def _numbers(name: str, title: str, column: Iterable[Any]) -> Sequence[float]:
    numbers = []
    for cell in column:
        if (value := _number(cell)) is None:
            words = f"{name} has {shown(str(cell))} under {shown(title)}, which is no number."
            raise InputError(printable(f"{words} Mend it, or leave it empty."))
        numbers.append(value)
    return numbers


def _number(cell: Any) -> float | None:
    """NaN for an empty cell, and None for text."""
    if isinstance(cell, str):
        return math.nan if MISSING.fullmatch(cell) else None
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan if cell is None or type(cell).__name__ == "NAType" else None
