"""What it takes to confirm a constraint on fresh seeds: the risks, the calls and the margin.

docs/development/method.md has the rules, and `benchmarks/quality/confirmation.py` measures them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, betaincinv, ndtri, stdtrit

from sdfl_dist.problem.goals.constraints import Constraint
from sdfl_dist.problem.goals.expressions import AFFINE, degree, names_in
from sdfl_dist.problem.goals.goal import Goal, column_of
from sdfl_dist.utils.arrays import Floats

TAIL = 0.025  # the chance that the truth lies beyond one end of an interval
# The first try's part of that. Each later one has half of what is left, so they sum to TAIL.
FIRST_TRY = 0.7
LOOKS, EARLY_LOOK = 3, 0.04  # in one try at most; the part of its tail for each but the last

SHARE = 0.45  # of the budget, for a constraint that binds
MOST_SHARE = 0.6  # for a small chance that fewer calls could not confirm at all
LATE_SHARE = 0.7  # of the calls that are left when the search first comes near a constraint


class ChanceLimit(NamedTuple):
    """A constraint on an output alone, were that always 0 or 1."""

    text: str
    output: str
    limit: float  # on the chance of the value that breaks it

    @property
    def fewest_calls(self) -> int:
        """That confirm it if none has the event."""
        return math.ceil(math.log(tail_of(1)) / math.log1p(-self.limit))


class Shortfall(NamedTuple):
    """What fresh seeds showed at a finalist, for each constraint on outputs."""

    point: Floats
    slacks: Floats
    errors: Floats
    wanted: Floats  # for the calls that are left to confirm it


def tail_of(tries: int, is_last_look: bool = True) -> float:
    """For a look in the last of so many tries."""
    own = FIRST_TRY if tries == 1 else (1 - FIRST_TRY) / 2 ** (tries - 1)
    return TAIL * own * (1 - (LOOKS - 1) * EARLY_LOOK if is_last_look else EARLY_LOOK)


def chance_limit(goal: Goal, constraint: Constraint) -> ChanceLimit | None:
    slack = constraint.expression or 0.0
    if len(names := names_in(slack)) != 1 or degree(slack, goal.symbols) != AFFINE:
        return None
    low, high = np.sort(goal.evaluate(slack, np.empty(0), np.array([[0.0], [1.0]]), names))
    if not low < 0 < high:
        return None
    return ChanceLimit(constraint.text, column_of(names[0]), float(high / (high - low)))


def margin_in_noise(calls: int, power: float) -> float:
    """The slack that so many calls confirm with this chance, over the noise of one."""
    reach = stdtrit(max(calls - 1, 1), 1 - tail_of(1))
    return float((reach + ndtri(power)) / math.sqrt(calls))


def safe_chance(limit: float, calls: int, power: float) -> float:
    """The same for the chance of an event. 0 if so many calls confirm none."""
    events = np.arange(math.ceil(limit * calls))
    if not (passing := int((bdtr(events, calls, limit) <= tail_of(1)).sum())):
        return 0.0
    return float(betaincinv(passing, calls - passing + 1, 1 - power))
