"""`sdfl-dist status`."""

import math
from argparse import Namespace
from typing import Any, cast

from sdfl_dist.api.status import RunStatus, status_of
from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.run_dir import folder_named
from sdfl_dist.cli.terminal import as_json
from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.results.printing.tabular import Tabular, figure
from sdfl_dist.results.printing.text import labelled, laid_out, named_values, verdict_text
from sdfl_dist.results.result import Result
from sdfl_dist.results.running import running_estimate
from sdfl_dist.results.statistics.intervals import with_interval
from sdfl_dist.results.tradeoff import Tradeoff
from sdfl_dist.utils.durations import spoken
from sdfl_dist.utils.text import printable


def main(flags: Namespace) -> Exit:
    status = status_of(folder_named(flags.run_dir))
    print(as_json(_fields(status)) if flags.json else _as_text(status))
    return Exit.DONE


def _fields(status: RunStatus) -> dict[str, Any]:
    result = status.result
    shared = ("x", "variables", "fun", "provisional", "constraints", "verdict")
    own = result.as_fields() if isinstance(result, Tabular) else {k: result[k] for k in shared}
    return own | {
        "state": status.state,
        "nfev": status.result.nfev,
        "nfail": status.result.nfail,
        "budget": status.budget,
        "calls_left": status.calls_left,
        "pending": status.pending or 0,
        "seconds_left": status.seconds_left,
        "seconds_since_call": status.seconds_since_call,
        "workers": status.pace.workers,
        "busy": status.pace.busy,
        "interval": status.interval,
    }


def _as_text(status: RunStatus) -> str:
    result, pace, is_finished = status.result, status.pace, status.state == "finished"
    calls = f"{result.nfev:,} made, {f'{result.nfail:,}' if result.nfail else 'none'} failed"
    if status.budget and not is_finished:
        calls += f", {status.calls_left:,} of {status.budget:,} left"
    rows = [("calls", calls)]
    if not is_finished and (words := _time_text(status)):
        rows.append(("time", words))
    if pace.workers:
        were = "lately" if status.state == "running" else "at the end"
        rows.append(("workers", f"{pace.workers:,}, busy for {pace.busy:.0%} of the time {were}"))
    if isinstance(result, Compared):
        return laid_out(status.summary, rows + _of_designs(result, is_finished))
    if isinstance(result, Tabular):
        return laid_out(status.summary, rows + _of_tradeoff(cast(Tradeoff, result)))
    rows.append(("answer" if is_finished else "best so far", named_values(result)))
    rows.append(("misfit" if "fitted" in result else "value", _value_text(result, status)))
    if not result.provisional and is_finished:
        rows += labelled("constraint", list(map(verdict_text, result.constraints)))
    elif any(each.status != "met" for each in result.constraints):
        rows.append(("constraints", "not yet confirmed at this point"))
    return laid_out(status.summary, rows)


def _time_text(status: RunStatus) -> str:
    parts = []
    if not math.isnan(status.seconds_left):
        parts.append(f"about {spoken(max(status.seconds_left, 1.05))} left")
    if not math.isnan(since := status.seconds_since_call):
        parts.append(f"the last call came in {f'{spoken(since)} ago' if since > 2 else 'just now'}")
    return "; ".join(parts)


def _of_designs(result: Compared, is_finished: bool) -> list[tuple[str, str]]:
    first = result.ranked[0]
    rows = [] if is_finished else [("so far", result.verdict)]
    if math.isnan(first.value.mean) or first.status not in ("", "best", "leads"):
        return rows
    return [*rows, ("first", first.name), ("value", figure(first.value))]


def _of_tradeoff(result: Tradeoff) -> list[tuple[str, str]]:
    rows = []
    for name in result.directions if result.front else ():
        ends = sorted(point.objectives[name].mean for point in result.front)
        low, high = f"{ends[0]:.3g}", f"{ends[-1]:.3g}"
        span = low if low == high else f"goes from {low} to {high}"
        remark = ", a rough estimate" if result.provisional else ""
        rows.append(f"{printable(name)} {span}{remark}")
    return [("points", str(len(result.front))), *labelled("objective", rows)] if rows else []


def _value_text(result: Result, status: RunStatus) -> str:
    if math.isnan(result.fun):
        return "not known yet" if status.state != "finished" else "none"
    if result.provisional:
        return f"{running_estimate.in_words(result.fun, status.interval)}, a rough estimate"
    return with_interval(result.fun, result.interval)
