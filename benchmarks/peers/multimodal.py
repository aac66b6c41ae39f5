"""CMA-ES with restarts, in the form that budgets of a few hundred calls allow."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.peers.surrogates import playoff
from benchmarks.problems.problem import Oracle, Problem

FIRST_STEP, SETTLED_STEP = 0.25, 0.08  # of the box
PATIENCE = 5  # generations in which the mean must move by SETTLED_STEP
EXPLORING, CHOOSING = 0.7, 0.08  # shares of the budget; the winner goes on with the rest


def ipop_cma_es(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    """The first run starts at x0, and each later one anywhere with twice the population.

    pycma's own tolerances would never be met under noise, so a run stops once it has its basin.
    """
    rng = np.random.default_rng(seed)
    runs, until = [_Run(problem, problem.x0, 1, rng)], EXPLORING * problem.budget
    while oracle.calls + runs[-1].size <= until:
        runs[-1].advance(oracle)
        # A restart needs some generations to have a chance in the playoff.
        if runs[-1].settled() and oracle.calls + 3 * 2 * runs[-1].size <= until:
            start = rng.uniform(problem.lower, problem.upper)
            runs.append(_Run(problem, start, 2 ** len(runs), rng))
    calls = int(CHOOSING * problem.budget)
    winner = runs[playoff(oracle, [run.answer() for run in runs], calls, rng, paired=True)]
    while oracle.calls + winner.size <= problem.budget:
        winner.advance(oracle)
    return winner.answer()


class _Run:
    """pycma on the unit box, but with whole variables in their own units, as it requires."""

    def __init__(
        self, problem: Problem, start: np.ndarray, growth: int, rng: np.random.Generator
    ) -> None:
        import cma

        whole, width = problem.integrality, problem.upper - problem.lower
        self._problem, self._rng, self._unit = problem, rng, np.where(whole, 1, width)
        self._width = width / self._unit + whole  # each whole value has a cell of its own
        options = {
            "bounds": [0, list(width / self._unit)],
            "CMA_stds": self._width,
            "integer_variables": np.flatnonzero(whole).tolist(),
            # The usual size: pycma's larger one for integers leaves no calls for a restart.
            "popsize": growth * (4 + int(3 * np.log(start.size))),
            "seed": int(rng.integers(1, 2**31)),
            "verbose": -9,
        }
        z0 = (start - problem.lower) / self._unit
        self._strategy: Any = cma.CMAEvolutionStrategy(z0, FIRST_STEP, options)
        self.size: int = self._strategy.popsize
        self._path = [z0]

    def advance(self, oracle: Oracle) -> None:
        seed, zs = self._rng.integers(2**32), self._strategy.ask()
        self._strategy.tell(zs, [oracle(self._point(z), seed) for z in zs])
        self._path.append(np.array(self._strategy.result.xfavorite))

    def settled(self) -> bool:
        """The reals' steps are small, or the mean has stopped travelling."""
        if len(self._path) <= PATIENCE:
            return False
        steps = (self._strategy.stds / self._width)[~self._problem.integrality]
        moved = (self._path[-1] - self._path[-1 - PATIENCE]) / self._width
        return min(np.exp(np.log(steps).mean()), np.sqrt(np.mean(moved**2))) < SETTLED_STEP

    def answer(self) -> np.ndarray:
        return self._point(self._path[-1])

    def _point(self, z: np.ndarray) -> np.ndarray:
        problem = self._problem
        x = problem.lower + self._unit * z
        return np.clip(np.where(problem.integrality, np.round(x), x), problem.lower, problem.upper)
