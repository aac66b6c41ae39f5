"""Problems with named outputs and constraints.

Such a problem's `truth` is its score, `Goal.score` of the true means, whose least value is the
feasible optimum. So gaps, records and tables are those of any other suite.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.problems.goal import Goal, Outputs
from benchmarks.problems.problem import Problem


def constrained(
    name: str,
    simulate: Callable[[np.ndarray, int], Outputs],
    means: Callable[[np.ndarray], Outputs],
    goal: Goal,
    *,
    x0: Sequence[float],
    bounds: tuple[ArrayLike, ArrayLike],
    minimiser: Sequence[float],
    budget: int = 300,
    whole: bool = False,
    exact: bool = True,
) -> Problem:
    """With `whole`, the variables are rounded inside the problem, as not every peer does it."""

    def point(x: np.ndarray) -> np.ndarray:
        return np.round(x) if whole else np.asarray(x, dtype=float)

    @lru_cache(4096)  # an answer is both scored and checked
    def remembered(x: tuple[float, ...]) -> Outputs:
        return means(np.array(x))

    def true_means(x: np.ndarray) -> Outputs:
        return remembered(tuple(point(x)))

    lower, upper = (np.full(len(x0), side, float) for side in bounds)
    return Problem(
        name,
        simulate=lambda x, seed: simulate(point(x), seed),
        truth=lambda x: goal.score(point(x), true_means(x)),
        x0=np.array(x0, float),
        lower=lower,
        upper=upper,
        integrality=np.full(len(x0), whole),
        budget=budget,
        exact=exact,
        minimiser=np.array(minimiser, float),
        goal=goal,
        means=true_means,
    )


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{i + 1}" for i in range(count)]


def averaged(samples: Sequence[Outputs]) -> dict[str, float]:
    return {name: sum(sample[name] for sample in samples) / len(samples) for name in samples[0]}
