"""A constrained problem as a peer sees it: means over common seeds, in units of first steps."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, minimize

from benchmarks.peers.scales import Steps
from benchmarks.problems.constrained import averaged
from benchmarks.problems.goal import Constraint, Outputs
from benchmarks.problems.problem import Oracle, Problem


class Sample:
    """A point is paid for once, however many of its values a peer asks for."""

    def __init__(self, oracle: Oracle, problem: Problem, seed: int, points: int) -> None:
        """The replications are as many as let the budget pay for `points` points."""
        self.problem, self.goal = problem, problem.goal
        self.steps = Steps(problem, least_step=problem.integrality)  # less would be rounded away
        self._oracle, self._rng = oracle, np.random.default_rng(seed)
        self._replications = max(1, problem.budget // points)
        self.redraw()

    def redraw(self) -> None:
        self._seeds = self._rng.integers(2**32, size=self._replications)
        self._seen: dict[tuple[float, ...], Outputs] = {}

    def value(self, expression: str, x: np.ndarray) -> float:
        x = self._rounded(x)
        if tuple(x) not in self._seen:
            self._seen[tuple(x)] = averaged([self._oracle(x, seed) for seed in self._seeds])
        return self.goal.value(expression, x, self._seen[tuple(x)])

    def excess(self, constraint: Constraint, x: np.ndarray) -> float:
        if self.goal.on_variables(constraint):
            return self.goal.value(constraint.excess, self._rounded(x))
        return self.value(constraint.excess, x)

    def on_equalities(self, x: np.ndarray) -> np.ndarray:
        """For a peer that has no equalities of its own, and would never hit one by search."""
        return self._projected(x, [c for c in self.goal.known if c.equality])

    def best(self) -> np.ndarray:
        """The point with the best score on the sample.

        This lends the peer the scoreboard's prices. Left to itself, it would pass over a good point
        that misses a constraint by a hair, for a poor one that meets it.
        """
        x = min(self._seen, key=lambda x: self.goal.score(np.array(x), self._seen[x]))
        return self.allowed(np.array(x))

    def allowed(self, x: np.ndarray) -> np.ndarray:
        """A point nearby that meets the constraints on the variables, as any user would see to."""
        if self.goal.allows(self._rounded(x)):
            return self._rounded(x)
        x = self._projected(x, self.goal.known)
        shifts = self._rng.uniform(-0.5, 0.5, (100, x.size)) * self.problem.integrality
        roundings = filter(self.goal.allows, map(self._rounded, x + shifts))
        return min(roundings, key=lambda y: np.sum((y - x) ** 2), default=self._rounded(x))

    def _rounded(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.problem.integrality, np.round(x), x)

    def _projected(self, x: np.ndarray, constraints: Sequence[Constraint]) -> np.ndarray:
        if not constraints:
            return x

        def slack(z: ArrayLike, constraint: Constraint) -> float:
            return -self.goal.value(constraint.excess, self.steps.point(z))

        origin = self.steps.of(x)
        found = minimize(
            lambda z: (np.sum((z - origin) ** 2) / 2, z - origin),
            origin,
            jac=True,
            method="SLSQP",
            bounds=Bounds(self.steps.lower, self.steps.upper),
            constraints=[
                {"type": "eq" if c.equality else "ineq", "fun": slack, "args": (c,)}
                for c in constraints
            ],
            options={"ftol": 1e-9},
        )
        return self.steps.point(found.x)
