"""Problems on third-party simulators, one a module, each written as a user of it would.

A module imports its simulator on the first call, so that the suites load without them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.problems.problem import Problem
from benchmarks.problems.simulations import sample_mean

BUDGET = 300


class Variable(NamedTuple):
    start: float
    lower: float
    upper: float
    whole: bool = False


def study(
    name: str,
    model: Callable[..., float],
    replications: int,
    budget: int = BUDGET,
    **variables: Variable,
) -> Problem:
    """Minimise `model(seed, **variables)`; the truth is the mean of `replications` runs."""
    x0, lower, upper, whole = (np.array(c, float) for c in zip(*variables.values(), strict=True))

    def simulate(x: np.ndarray, seed: int) -> float:
        values = [round(v) if w else float(v) for v, w in zip(x, whole, strict=True)]
        return float(model(seed, **dict(zip(variables, values, strict=True))))

    truth = sample_mean(simulate, replications)
    return Problem(name, simulate, truth, x0, lower, upper, whole > 0, budget, exact=False)
