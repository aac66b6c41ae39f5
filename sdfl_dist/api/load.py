"""`load`: the result so far, from a run folder."""

import os
from pathlib import Path
from typing import Any

from sdfl_dist.errors import RunFolderError
from sdfl_dist.results.conclusion import conclude
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.result import Result
from sdfl_dist.results.running.state import RunState
from sdfl_dist.store.calls_table import attach_calls
from sdfl_dist.store.errors import explained
from sdfl_dist.store.reading import SETTINGS, Contents, read
from sdfl_dist.store.record import Record
from sdfl_dist.utils.checks import read_folder

UNFINISHED = "The run is not finished: it is still going, or was stopped and can be resumed."


def load(run_dir: str | os.PathLike[str]) -> Any:
    """The result of the run in `run_dir`, or what it has found so far.

    That is a `Result`, a `Tradeoff`, or the `Estimates` or the `Selection` of a run with designs.
    It changes nothing, needs neither the simulator nor Ray, and is safe while the run is going.
    """
    return conclusion_of(contents_of(read_folder(run_dir)))[0]


def contents_of(folder: Path) -> Contents:
    with explained(folder, "read"):
        contents = read(folder)
    if contents is None:
        raise RunFolderError(
            f"There is no run in {folder}: it has no {SETTINGS}. Give the folder of a run."
        )
    return contents


def conclusion_of(contents: Contents) -> tuple[Result | Tabular, RunState]:
    problem, record = contents.problem, Record(contents)
    state = contents.state or RunState(problem.x0.copy(), None)
    if contents.format == 1 and record.backlog and state.answer is None:
        from sdfl_dist.driver import format_1  # which alone takes the search

        format_1.catch_up(contents, state, record)
    record.charge_backlog(state.counts)
    result: Result | Tabular
    if problem.designs:
        from sdfl_dist.driver.designs import open_designs  # which alone takes the race

        with explained(contents.folder, "read"):
            calls = open_designs.calls_of(
                problem, contents.seeds, contents.reused, contents.finished()
            )
        result = open_designs.conclude(problem, contents.seeds, state, calls, UNFINISHED)
    else:
        result = conclude(problem, contents.seeds, state, UNFINISHED)
    attach_calls(result, contents.folder, problem)
    return result, state
