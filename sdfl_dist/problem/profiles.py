"""The model's view of the ground around the answer. Changes are signed so that lower is better."""

import math
from typing import NamedTuple

from sdfl_dist.utils.arrays import Flags, Floats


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


class Prospect(NamedTuple):
    """Signs of what more calls would gain."""

    regret: float  # the expected gain from knowing the objective exactly near the answer
    progress: float  # of the last few sweeps
