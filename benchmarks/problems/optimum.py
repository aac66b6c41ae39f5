"""The least value of a problem's truth, against which every gap is measured."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, minimize

from benchmarks.peers.one_objective import PEERS
from benchmarks.peers.scales import Steps, first_step
from benchmarks.problems.problem import Oracle, Problem

RESTARTS = 20
CMA_CALLS_PER_VARIABLE = 70  # each one is a whole Monte Carlo mean
POLISH_STEPS = 0.3 * 0.5 ** np.arange(7)  # in units of `first_step`
SLOW_STEPS = (0.1, 0.04)  # of the range
SCOUTS, SCOUT_CALLS = 6, 1200  # runs of CMA-ES from all over the box, on single calls
CLOSING_CALLS_PER_VARIABLE, CLOSING_STEP = 50, 0.15

Objective = Callable[[np.ndarray], float]


def lowest_value(problem: Problem, hint: np.ndarray) -> float:
    """The closed form where there is one, else a search of the truth itself around `hint`."""
    if problem.minimiser is not None:
        return problem.truth(problem.minimiser)
    if problem.exact:
        return _multistart(problem, hint)
    return _search_rough(replace(problem, x0=hint))


def lowest_in_box(problem: Problem, hint: np.ndarray) -> float:
    """For a truth with several basins: scout the whole box, then search the best one found."""
    import cma

    steps, rng = Steps(problem), np.random.default_rng(0)
    ends = [hint]
    for seed in range(SCOUTS):
        start = steps.point(rng.uniform(steps.lower, steps.upper))
        scout = replace(problem, x0=start, budget=SCOUT_CALLS)
        ends.append(PEERS["cma-es"](Oracle(scout, "paired"), scout, seed))
    truth, seen = _remembered(problem)
    x = min(ends, key=truth)
    steps = Steps(replace(problem, x0=x))
    options = {"bounds": [list(steps.lower), list(steps.upper)], "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.zeros(x.size), CLOSING_STEP, options)
    strategy.optimize(
        lambda z: truth(steps.point(z)), maxfun=CLOSING_CALLS_PER_VARIABLE * problem.x0.size
    )
    # Steps that small may never change a whole variable.
    _descend(truth, np.array(min(seen, key=seen.__getitem__)), problem.integrality.astype(float))
    return min(seen.values())


def lowest_near(problem: Problem, hint: np.ndarray) -> float:
    """For a truth that is too slow for more than a compass search from `hint`."""
    truth, seen = _remembered(problem)
    for share in SLOW_STEPS:
        step = share * (problem.upper - problem.lower)
        hint = _descend(truth, hint, np.where(problem.integrality, np.ceil(step), step))
    return min(seen.values())


def _multistart(problem: Problem, hint: np.ndarray) -> float:
    scatter = np.random.default_rng(0).normal(size=(RESTARTS, hint.size)) * first_step(problem)
    starts = np.clip([hint, problem.x0, *(problem.x0 + scatter)], problem.lower, problem.upper)
    box, options = Bounds(problem.lower, problem.upper), {"ftol": 1e-15, "gtol": 1e-10}
    return min(
        float(minimize(problem.truth, x, jac="3-point", bounds=box, options=options).fun)
        for x in starts
    )


def _remembered(problem: Problem) -> tuple[Objective, dict[tuple[float, ...], float]]:
    """The truth at the nearest allowed point, and every value that it has given."""
    seen: dict[tuple[float, ...], float] = {}

    def truth(x: np.ndarray, seed: int = 0) -> float:
        x = np.clip(np.where(problem.integrality, np.round(x), x), problem.lower, problem.upper)
        if tuple(x) not in seen:
            seen[tuple(x)] = problem.truth(x)
        return seen[tuple(x)]

    return truth, seen


def _search_rough(problem: Problem) -> float:
    """A Monte Carlo mean has steps and kinks, so use CMA-ES and then a compass search."""
    truth, seen = _remembered(problem)
    truth(problem.x0)
    noiseless = replace(problem, simulate=truth, budget=CMA_CALLS_PER_VARIABLE * problem.x0.size)
    truth(PEERS["cma-es"](Oracle(noiseless, "paired"), noiseless, 0))
    x = np.array(min(seen, key=seen.__getitem__))
    for share in POLISH_STEPS:
        step = share * first_step(problem)
        x = _descend(truth, x, np.where(problem.integrality, np.ceil(step), step))
    return min(seen.values())


def _descend(f: Objective, x: np.ndarray, step: np.ndarray) -> np.ndarray:
    before = np.inf
    while f(x) < before:
        before = f(x)
        for move, sign in itertools.product(np.diag(step), (1, -1)):
            while f(x + sign * move) < f(x):
                x = x + sign * move
    return x
