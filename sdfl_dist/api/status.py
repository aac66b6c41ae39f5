"""How a run is doing, from its folder alone. Nothing there is changed or held."""

import math
import time
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sdfl_dist.api.load import conclusion_of, contents_of
from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.result import Result, Status
from sdfl_dist.store.errors import explained
from sdfl_dist.store.files import append_only, journal, times
from sdfl_dist.store.files.lock import has_driver
from sdfl_dist.utils.text import counted

CLOCKS = 0.5  # seconds by which the workers' may be behind
RECENT = 2**19  # bytes of the journal, which is a few thousand calls


class Pace(NamedTuple):
    """Of the latest calls."""

    calls_per_second: float = math.nan
    workers: int | None = None
    busy: float = math.nan  # the share of their time that they spent in calls


class RunStatus(NamedTuple):
    state: Literal["running", "stopped", "finished"]
    result: Result | Tabular
    interval: tuple[float, float]  # of the value; a rough one until there is a final estimate
    budget: int | None
    pending: int | None  # calls that `ask` has handed out; None if it never has
    seconds_left: float
    seconds_since_call: float
    pace: Pace

    @property
    def summary(self) -> str:
        if self.state == "finished":
            return f"The run is finished. {self.result.verdict}"
        if self.state == "running":
            return "The run is running."
        if self.pending:
            return f"The run waits to be told of {counted(self.pending, 'call')}."
        if self.pending is not None:
            return "The run waits to be asked for its next calls."
        return "The run is stopped, and is not finished. Running it again resumes it."

    @property
    def calls_left(self) -> int | None:
        if self.state == "finished":
            return 0
        return None if self.budget is None else max(self.budget - int(self.result.nfev), 0)


def status_of(folder: Path) -> RunStatus:
    with explained(folder, "read"):
        is_held = has_driver(folder)  # first, or a run that ends meanwhile would seem stopped
        contents, stints = contents_of(folder), times.read(folder)
        started = stints[-1].started if stints else 0.0
        file, now = folder / journal.NAME, time.time()
        rows = append_only.last_rows(file, RECENT) if file.exists() else []
        since_call = max(now - file.stat().st_mtime, 0) if rows else math.nan
    result, state = conclusion_of(contents)
    is_finished = result.status != Status.UNFINISHED
    pace = _pace([row for row in rows if row.get("began", 0) > max(started - CLOCKS, 0)])
    if contents.pending is not None and not is_held:  # each call had a process of its own
        pace = Pace()
    left = math.nan
    if is_held and not is_finished:
        by_calls = ((state.budget or math.inf) - result.nfev) / pace.calls_per_second
        by_clock = started + (state.max_time or math.inf) - now
        left = max(min(by_clock, math.inf if math.isnan(by_calls) else by_calls), 0)
    return RunStatus(
        "finished" if is_finished else "running" if is_held else "stopped",
        result,
        _interval(result, state.fun, state.likely),
        state.budget,
        None if contents.pending is None else len(contents.pending),
        left if left < math.inf else math.nan,
        since_call,
        pace,
    )


def _interval(
    result: Result | Tabular, own_value: float, likely: tuple[float, float]
) -> tuple[float, float]:
    if isinstance(result, Compared):
        return result.ranked[0].value.interval
    if isinstance(result, Tabular):  # a trade-off has no one value
        return math.nan, math.nan
    return likely if result.provisional and result.fun == own_value else result.interval


def _pace(rows: list[dict[str, Any]]) -> Pace:
    if not rows:
        return Pace()
    span = max(row["began"] + row["duration"] for row in rows) - min(row["began"] for row in rows)
    workers, seconds = max(rows[-1]["workers"], 1), sum(row["duration"] for row in rows)
    span = max(span, 1e-3)
    return Pace(len(rows) / span, workers, min(seconds / span / workers, 1))
