"""All that is shown of a run, gathered in one pass over its journal."""

import os
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from sdfl_dist.checks import refusal
from sdfl_dist.json_numbers import load_floats
from sdfl_dist.loading import load
from sdfl_dist.problem import Problem
from sdfl_dist.report.course import Course, FreshCalls
from sdfl_dist.report.workload import Occupancy, Timetable
from sdfl_dist.result import Result
from sdfl_dist.store import journal, lines
from sdfl_dist.store.damage import explained
from sdfl_dist.store.reading import Contents, read
from sdfl_dist.summary import summarise


@dataclass
class Failures:
    """The calls that failed for one reason."""

    first: dict[str, Any]  # its row of the journal
    count: int = 0


@dataclass
class Host:
    calls: int = 0
    seconds: float = 0.0


@dataclass
class Record:
    """What only a run folder knows."""

    folder: Path
    description: dict[str, Any]
    problem: Problem
    course: Course = field(default_factory=Course)
    occupancy: Occupancy | None = None
    failures: dict[str, Failures] = field(default_factory=dict)
    hosts: dict[str, Host] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    result: Result
    record: Record | None


def read_run(source: Result | str | os.PathLike[str]) -> Run:
    if not isinstance(source, Result | str | os.PathLike):
        raise refusal("run", source, "a result, or the path of a run folder")
    result = source if isinstance(source, Result) else load(source)
    if not hasattr(result, "calls"):
        return Run(result, None)
    folder = result.calls.folder
    with explained(folder, "read"):
        contents = read(folder)
        return Run(result, contents and _read_record(result, folder, contents))


def _read_record(result: Result, folder: Path, contents: Contents) -> Record:
    contents.backlog.clear()
    record = Record(folder, contents.description, contents.problem)
    next_calls = [row["next_call"] for row in contents.sweeps.rows[: result.nit]]
    next_calls += [row["nfev"] for row in result.history[len(next_calls) :]]  # rebuilt by `load`
    fresh, timetable = FreshCalls(contents.problem.x0, result.history, next_calls), Timetable()
    file = folder / journal.NAME
    # A driver may have added calls that the result does not know of.
    for row in islice(lines.rows(file) if file.exists() else (), result.nfev):
        fresh.add(row)
        timetable.add(row)
        host = record.hosts.setdefault(row["host"], Host())
        host.calls += 1
        host.seconds += row["duration"]
        if row["value"] is None:
            record.failures.setdefault(row["reason"], Failures(row)).count += 1
    at_x0 = load_floats(contents.state["estimate"]["at_x0"] if contents.state else [])
    record.course = fresh.course(summarise(at_x0), result.nfev)
    record.occupancy = timetable.occupancy()
    return record
