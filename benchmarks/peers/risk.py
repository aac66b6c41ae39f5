"""CMA-ES on the sample statistic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.problems.risk.problems import Problem

SIZES = (3, 5, 10, 20, 50)
STEPS = (0.1, 0.25)  # the first, as a share of each variable's range


def cma_es(
    problem: Problem, budgets: Sequence[int], seed: int, size: int, step: float, multiplier: float
) -> Iterator[tuple[int, np.ndarray]]:
    """Each budget, with the distribution's mean after the generations that it pays for.

    A generation shares its seeds. A limit is fined as in the score, with the true multiplier.
    """
    import cma

    (low, high), rng, calls = problem.bounds.T, np.random.default_rng(seed), 0
    options = {"bounds": [low, high], "CMA_stds": high - low, "seed": seed + 1, "verbose": -9}
    search = cma.CMAEvolutionStrategy(
        problem.x0, step, options | {"integer_variables": list(problem.whole)}
    )
    for budget in sorted(budgets):
        while calls + size * search.popsize <= budget:
            xs, seeds = search.ask(), rng.integers(1, 2**31, size).tolist()
            samples = (problem.sample(problem.rounded(x), seeds) for x in xs)
            search.tell(xs, [problem.fined(each, multiplier) for each in samples])
            calls += size * len(xs)
        yield budget, problem.rounded(search.result.xfavorite) if calls else problem.x0
