"""The surrogate's view around the answer. Changes are signed so that lower is better."""

import math
from typing import NamedTuple

from sdfl_dist.utils.arrays import Flags, Floats

CLEAR = 3.0  # standard errors; the answer is the luckiest of its rivals, so two would not do


class Profile(NamedTuple):
    """The objective along one variable through the answer, with the others held."""

    values: Floats  # of the variable, as `x` has them; in rising order, if it has one
    changes: Floats  # from the answer
    errors: Floats  # of the changes
    allowed: Flags  # no constraint is further from holding than at the answer
    matters: bool  # an effect on the objective or a constraint shows
    importance: float  # that on the objective, as it would be over a first step
    step: float = math.nan  # none for unordered choices
    down: int | None = None  # the places a step either way, unless a bound is nearer
    up: int | None = None
    largest: float = math.inf  # the effect that the calls leave possible, over its whole range


class RareLosses(NamedTuple):
    """Calls of the search that were far worse than the others at their point."""

    seeds: int  # that had one
    chance: float  # at the answer
    # At 95%, what they may add to the mean at the answer, and to its difference from the start's:
    most: float
    least_over_start: float
    most_over_start: float


class Front(NamedTuple):
    """The points of a trade-off, a row each, and the surrogate's values of the objectives there."""

    points: Floats
    values: Floats
    shows_conflict: bool = True  # else there is one point
    is_feasible: bool = True
    is_at_edge: bool = False  # of the box that was searched, where that is no bound


class Prospect(NamedTuple):
    """Signs of what more calls would gain."""

    regret: float  # the expected gain from knowing the objective exactly near the answer
    progress: float  # of the last few sweeps
