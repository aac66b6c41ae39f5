"""What a solver is given: a problem, and an oracle that counts its calls.

A problem is a minimisation of E[simulate(x, seed)], of a goal in the means of named outputs, or of
the misfit of an array's means to data. Each is run in two noise regimes: "paired" (equal seeds give
common random numbers at different points) and "independent" (the seed is mixed with x, as for a
simulator whose streams do not stay in step).
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from benchmarks.problems.goal import Goal, Outputs

REGIMES = ("paired", "independent")


class Data(NamedTuple):
    """What a calibration fits."""

    target: np.ndarray
    sigma: np.ndarray
    origin: np.ndarray  # the parameters that the data were made from; no solver may look

    def residuals(self, outputs: np.ndarray) -> np.ndarray:
        return (outputs - self.target) / self.sigma


@dataclass(frozen=True)
class Problem:
    name: str
    simulate: Callable[[np.ndarray, int], float | Outputs | np.ndarray]
    truth: Callable[[np.ndarray], float]
    x0: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integrality: np.ndarray
    budget: int
    random_point: Callable | None = None  # ASTRO-DF sizes its trust region with this
    exact: bool = True  # False when `truth` is a Monte Carlo mean
    minimiser: np.ndarray | None = None  # where it is known in closed form
    goal: Goal | None = None  # with one, `simulate` gives named outputs and `truth` the score
    means: Callable[[np.ndarray], Outputs | np.ndarray] | None = None  # the outputs' true means
    data: Data | None = None  # with them, `simulate` gives an array and `truth` the misfit
    names: tuple[str, ...] = ()
    # By name. In x a choice is its index, so it is also whole and bounded by 0 and the last index.
    choices: Mapping[str, tuple[str | float, ...]] = field(default_factory=dict)
    starts: int = 1  # more where a user would suspect several basins

    @property
    def unordered(self) -> list[int]:
        """The places in x of the choices that are not numbers."""
        texts = [name for name, options in self.choices.items() if isinstance(options[0], str)]
        return [self.names.index(name) for name in texts]


class BudgetSpent(Exception):
    """A solver asked for more replications than the problem allows."""


class Oracle:
    """`oracle(x, seed)`: one counted replication of a problem in one noise regime."""

    def __init__(self, problem: Problem, regime: str) -> None:
        self.problem, self.regime, self.calls = problem, regime, 0

    def __call__(self, x: np.ndarray, seed: int) -> float | Outputs | np.ndarray:
        if self.calls >= self.problem.budget:
            raise BudgetSpent
        self.calls += 1
        x = np.asarray(x, dtype=float)
        if self.regime == "independent":
            seed = zlib.crc32(x.tobytes() + int(seed).to_bytes(8, "little"))
        return self.problem.simulate(x, int(seed))


class Claim(NamedTuple):
    """The answer of a solver that also gives a verdict on each constraint."""

    x: np.ndarray
    statuses: tuple[str, ...]


Solver = Callable[[Oracle, Problem, int], np.ndarray | Claim]
