"""What a solver is given: a problem, and an oracle that counts its calls.

Every problem is a minimisation of E[simulate(x, seed)]. Each is run in two noise regimes:
"paired" (equal seeds give common random numbers at different points) and "independent" (the seed
is mixed with x, as for a simulator whose streams do not stay in step).
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

REGIMES = ("paired", "independent")


@dataclass(frozen=True)
class Problem:
    name: str
    simulate: Callable[[np.ndarray, int], float]
    truth: Callable[[np.ndarray], float]
    x0: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integrality: np.ndarray
    budget: int
    random_point: Callable | None = None  # ASTRO-DF sizes its trust region with this
    exact: bool = True  # False when `truth` is a Monte Carlo mean
    minimiser: np.ndarray | None = None  # where it is known in closed form


class BudgetSpent(Exception):
    """A solver asked for more replications than the problem allows."""


class Oracle:
    """`oracle(x, seed)`: one counted replication of a problem in one noise regime."""

    def __init__(self, problem: Problem, regime: str) -> None:
        self.problem, self.regime, self.calls = problem, regime, 0

    def __call__(self, x: np.ndarray, seed: int) -> float:
        if self.calls >= self.problem.budget:
            raise BudgetSpent
        self.calls += 1
        x = np.asarray(x, dtype=float)
        if self.regime == "independent":
            seed = zlib.crc32(x.tobytes() + int(seed).to_bytes(8, "little"))
        return self.problem.simulate(x, int(seed))


Solver = Callable[[Oracle, Problem, int], np.ndarray]
