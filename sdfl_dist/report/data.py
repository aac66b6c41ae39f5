"""All that is shown of a run, gathered in one pass over its journal."""

import os
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, cast

from sdfl_dist.api.status import RunStatus, status_of
from sdfl_dist.problem.variables import Problem
from sdfl_dist.report.curves import Curve, curves
from sdfl_dist.report.trajectory import FreshCalls, Trajectory, has_trajectory
from sdfl_dist.report.utilisation import CallIntervals, Utilisation
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.result import Result
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.store.errors import explained
from sdfl_dist.store.files import append_only, journal, times
from sdfl_dist.store.reading import Contents, read
from sdfl_dist.utils.checks import read_folder, refusal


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
class FolderData:
    """What only a run folder knows."""

    folder: Path
    description: dict[str, Any]
    problem: Problem
    trajectory: Trajectory | None = None
    curves: list[Curve] = field(default_factory=list)
    utilisation: Utilisation | None = None
    failures: dict[str, Failures] = field(default_factory=dict)
    hosts: dict[str, Host] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    result: Result
    record: FolderData | None
    status: RunStatus | None = None


@dataclass(frozen=True)
class TableRun:
    """Of designs, or of a trade-off."""

    result: Tabular
    record: FolderData | None
    status: RunStatus | None = None


def read_run(source: Result | Tabular | str | os.PathLike[str]) -> Run | TableRun:
    if not isinstance(source, Result | Tabular | str | os.PathLike):
        raise refusal("run", source, "a result, or the path of a run folder")
    status = None if isinstance(source, Result | Tabular) else status_of(read_folder(source))
    result, record = status.result if status else source, None
    assert isinstance(result, Result | Tabular)
    if hasattr(result, "calls"):
        with explained(result.calls.folder, "read"):
            contents = read(result.calls.folder)
            record = contents and _read_record(result, contents)
    if isinstance(result, Tabular):
        return TableRun(result, record, status)
    return Run(result, record, status)


def _read_record(result: Result | Tabular, contents: Contents) -> FolderData:
    contents.backlog.clear()
    folder, problem = contents.folder, contents.problem
    record, intervals = FolderData(folder, contents.description, problem), CallIntervals()
    has_path = isinstance(result, Result) and has_trajectory(problem.goal)
    fresh = _fresh_calls(cast(Result, result), contents) if has_path else None
    file = folder / journal.NAME
    # A driver may have added calls that the result does not know of.
    for row in islice(append_only.rows(file) if file.exists() else (), result.nfev):
        if fresh:
            fresh.add(row)
        intervals.add(row)
        host = record.hosts.setdefault(row["host"], Host())
        host.calls += 1
        host.seconds += row["duration"]
        if row["status"] == "failed":
            record.failures.setdefault(row["reason"], Failures(row)).count += 1
    state, goal = contents.state or RunState(problem.x0, None), problem.goal
    if goal.target:
        record.curves = curves(goal.target, cast(Result, result), state)
    elif fresh:
        measure = Measurement(goal, state.experience)
        at_x0 = measure.expression(goal.objective, problem.x0, state.at_x0)
        record.trajectory = fresh.trajectory(at_x0, result.nfev)
    record.utilisation = intervals.utilisation(times.read(folder))
    return record


def _fresh_calls(result: Result, contents: Contents) -> FreshCalls:
    next_calls = [row["next_call"] for row in contents.sweeps.rows[: result.nit]]
    next_calls += [row["nfev"] for row in result.history[len(next_calls) :]]  # rebuilt by `load`
    return FreshCalls(contents.problem, result.history, next_calls)
