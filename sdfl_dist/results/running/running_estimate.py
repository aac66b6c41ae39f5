"""How far off the search's own value may be, while there is no final estimate.

That value tends to be a lucky one. Calls at the search's point that were made after it was chosen
are not, but they are few, and older ones are from worse points. The range takes in both.
"""

import math

import numpy as np

from sdfl_dist.problem.goals.expressions import risks_in
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import mean_and_interval, to_precision
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.utils.arrays import Floats

FEWEST, USUAL = 4, 16  # of the latest such calls; whichever give the narrower range
MOST = 100  # of one large round
UNKNOWN = math.nan, math.nan


def remember(state: RunState, goal: Goal, calls: Floats) -> None:
    """A row for each, with the outputs that the goal needs."""
    worked = calls[~np.isnan(calls).any(axis=1)]
    rows = np.vstack([state.recent.of(goal.outputs), worked[-MOST:]])
    state.recent = Replications(goal.outputs, rows[-min(max(USUAL, len(worked)), MOST) :])


def likely_range(state: RunState, goal: Goal) -> tuple[float, float]:
    if goal.objective_is_known or _is_exact(state, goal):
        return state.fun, state.fun
    if goal.target and goal.target.sigma is None:  # the misfit's weights are not yet known
        return UNKNOWN
    if risks_in(goal.objective) or goal.objectives:  # its point has too few calls
        return UNKNOWN
    measure, recent = Measurement(goal, state.experience), state.recent
    counts = {min(FEWEST, recent.size), recent.size} - {0, 1}
    found = (measure.objective(state.x, recent[-count:]).interval for count in counts)
    ranges = [(min(low, state.fun), max(high, state.fun)) for low, high in found if low < high]
    return min(ranges, key=lambda each: each[1] - each[0], default=UNKNOWN)


def _is_exact(state: RunState, goal: Goal) -> bool:
    """Calls that are all 0 or 1, or mostly 0, may agree for want of a rare event."""
    seen = map(state.experience.range_of, goal.outputs)
    is_varied = any(not each.is_binary and 2 * each.zeros < each.calls for each in seen)
    return state.seed_check.all_equal and is_varied


def in_words(value: float, likely: tuple[float, float]) -> str:
    if math.isnan(likely[0]):
        return f"{value:.3g} (error not known)"
    middle, ends = mean_and_interval(value, likely)
    if 0 < abs(value) < (likely[1] - likely[0]) / 2:  # two digits of its width would hide it
        middle = to_precision(value, abs(value))
    return f"{middle} ({ends})" if ends else middle
