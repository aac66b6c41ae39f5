"""The objective along the search's path, from calls that had no part in choosing that path."""

import math
from array import array
from bisect import bisect_right
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.statistics.intervals import Summary, summarise
from sdfl_dist.store.files.journal import needed_in
from sdfl_dist.utils.arrays import Floats

FEWEST_CALLS = 8  # in a segment; with 2, Student's interval is 13 standard errors either way
GROWTH = 0.2  # a segment's calls, as a share of all before it
LEAP = 15  # standard errors, which from so few calls are themselves uncertain


class Segment(NamedTuple):
    """The objective while the count of calls went from `begin` to `end`."""

    begin: int
    end: int
    value: Summary


class Trajectory(NamedTuple):
    start: Summary = Summary()
    sweeps: tuple[Segment, ...] = ()  # one for each sweep's point that was sampled again
    segments: tuple[Segment, ...] = ()  # the same, joined until they bear an interval


def has_trajectory(goal: Goal) -> bool:
    """A sweep's few calls at its point say too little of a misfit, a risk or a chance."""
    return not (goal.target or goal.risks or goal.derives)


class FreshCalls:
    """Collects, for each sweep's point, the calls made there after it was chosen."""

    def __init__(
        self, problem: Problem, history: list[dict[str, Any]], next_calls: list[int]
    ) -> None:
        """`next_calls` has the number of the first call that was asked for after each sweep."""
        self._chosen_at = [0, *(row["nfev"] for row in history)]
        self._points = [problem.x0.tolist(), *(row["x"].tolist() for row in history)]
        self._values = [array("d") for _ in self._points]
        self._next_calls, self._problem = next_calls, problem

    def add(self, row: dict[str, Any]) -> None:
        sweep = bisect_right(self._next_calls, row["call"])
        if row["status"] == "ok" and row["x"] == self._points[sweep]:
            self._values[sweep].extend(needed_in(row, self._problem.goal.outputs))

    def trajectory(self, start: Summary, nfev: int) -> Trajectory:
        """`start` is the final estimate's own value at x0, where it has one."""
        at_x0, *samples = map(self._objective, self._points, self._values)
        ends = [*self._chosen_at[2:], nfev]
        sampled = [k for k, sample in enumerate(samples) if sample.size]
        sweeps = [Segment(self._chosen_at[k + 1], ends[k], summarise(samples[k])) for k in sampled]
        if math.isnan(start.stderr) and at_x0.size:
            start = summarise(at_x0)
        segments = _join(start, sweeps, [samples[k] for k in sampled])
        return Trajectory(start, tuple(sweeps), tuple(segments))

    def _objective(self, x: list[float], outputs: "array[float]") -> Floats:
        goal = self._problem.goal
        values = goal.per_call(np.array(x), np.reshape(outputs, (-1, len(goal.outputs))))
        return np.asarray(values[~np.isnan(values)])


def _join(start: Summary, sweeps: list[Segment], samples: list[Floats]) -> list[Segment]:
    """Neighbouring sweeps go together, more of them as the run goes on and changes less."""
    values = [sweep.value for sweep in sweeps]
    errors = [value.stderr for value in (start, *values) if not math.isnan(value.stderr)]
    typical_error = median(errors) if errors else math.inf
    total = sum(sample.size for sample in samples)
    segments, first, behind, gathered = [], 0, 0, 0
    for last, sample in enumerate(samples):
        gathered += sample.size
        enough, left = max(FEWEST_CALLS, GROWTH * behind), total - behind - gathered
        is_full = not left or min(gathered, 2 * left) >= enough
        if is_full or _are_apart(values[first], values[last + 1], typical_error):
            value = overall_mean(samples[first : last + 1])
            segments.append(Segment(sweeps[first].begin, sweeps[last].end, value))
            first, behind, gathered = last + 1, behind + gathered, 0
    return segments


def _are_apart(a: Summary, b: Summary, typical_error: float) -> bool:
    """So far that noise cannot be the cause, and an average would hide real progress."""
    return abs(a.mean - b.mean) > LEAP * float(np.nanmax([typical_error, a.stderr, b.stderr]))


def overall_mean(samples: list[Floats]) -> Summary:
    """The mean over several points, with the noise pooled as in an analysis of variance.

    A single call shows no noise of its own. Where most samples are such, the differences between
    the points count as noise too, and the interval errs on the wide side.
    """
    values = np.concatenate(samples)
    together = summarise(values)
    freedom = values.size - len(samples)
    if 3 * freedom < values.size:
        return together
    deviations = [
        summarise(sample).stderr * math.sqrt(sample.size * (sample.size - 1) / freedom)
        for sample in samples
        if sample.size > 1
    ]
    stderr = math.hypot(*deviations) / math.sqrt(values.size)
    reach = float(stdtrit(freedom, 1 - TAIL)) * stderr
    return Summary(together.mean, stderr, (together.mean - reach, together.mean + reach))
