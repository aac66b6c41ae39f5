"""DFO-LS, tranquilo and CMA-ES on a calibration.

All work on the weighted residuals, in the coordinates of `Steps`, and leave the rounding of a whole
parameter to the problem. Each takes as many replications as leave it a set number of points for
each parameter and one more. Those numbers did best on `calibration-tuning`, in a trial of four for
DFO-LS, three for CMA-ES and two for tranquilo, on other seeds than the records'.
"""

from __future__ import annotations

import contextlib
from collections import Counter

import numpy as np

from benchmarks.peers.scales import Steps, cma_strategy
from benchmarks.problems.problem import BudgetSpent, Oracle, Problem

# Evaluations of a candidate. At tranquilo's own 4 to 50, a few would spend a budget of this size.
TRANQUILO_REPEATS = 2
TRANQUILO_DRAWS = 30  # of the simulated fits that set its replications; its own 100 are slow


def _steps(problem: Problem) -> Steps:
    return Steps(problem, least_step=problem.integrality)  # less would be rounded away


def _seeds(problem: Problem, rng: np.random.Generator, points: int) -> np.ndarray:
    """As many as let the budget pay for `points` points for each parameter and one more."""
    return rng.integers(2**32, size=max(1, problem.budget // (points * (problem.x0.size + 1))))


def _residuals(oracle: Oracle, x: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    return oracle.problem.data.residuals(np.mean([oracle(x, seed) for seed in seeds], axis=0))


def dfo_ls(oracle: Oracle, problem: Problem, seed: int, points: int = 3) -> np.ndarray:
    """On the means over one fixed set of seeds. Its noisy mode did better in both regimes."""
    import dfols

    np.random.seed(seed)
    steps, seeds = _steps(problem), _seeds(problem, np.random.default_rng(seed), points)
    found = dfols.solve(
        lambda z: _residuals(oracle, steps.point(z), seeds),
        np.zeros(problem.x0.size),
        bounds=(steps.lower, steps.upper),
        rhobeg=1.0,
        rhoend=1e-3,
        maxfun=problem.budget // seeds.size,
        objfun_has_noise=True,
        do_logging=False,
    )
    return steps.point(found.x)


def tranquilo(oracle: Oracle, problem: Problem, seed: int, points: int = 10) -> np.ndarray:
    """Its noisy least-squares variant. The k-th evaluation at any point has the k-th seeds."""
    from tranquilo.tranquilo import _tranquilo

    steps, rng = _steps(problem), np.random.default_rng(seed)
    seeds = [_seeds(problem, rng, points) for _ in range(problem.budget)]
    allowed = problem.budget // seeds[0].size
    visits: Counter[bytes] = Counter()
    seen: list[np.ndarray] = []

    def residuals(z: np.ndarray) -> np.ndarray:
        visits[z.tobytes()] += 1
        if visits.total() > allowed:
            # It finishes an iteration whatever its limit. That one gets old values, and is dropped.
            return seen[visits.total() % allowed]
        seen.append(_residuals(oracle, steps.point(z), seeds[visits[z.tobytes()] - 1]))
        return seen[-1]

    states = _tranquilo(
        "least_squares",
        fun=residuals,
        x=np.zeros(problem.x0.size),
        lower_bounds=steps.lower,
        upper_bounds=steps.upper,
        noisy=True,
        disable_convergence=True,
        stopping_max_criterion_evaluations=allowed,
        n_evals_at_start=TRANQUILO_REPEATS,
        radius_options={"initial_radius": 1.0},
        acceptance_decider_options={"n_min": TRANQUILO_REPEATS, "n_max": TRANQUILO_REPEATS},
        variance_estimator_options={"min_n_evals": TRANQUILO_REPEATS},  # or it may find no point
        noise_adaptation_options={"rho_noise_n_draws": TRANQUILO_DRAWS},
        seed=seed,
    )["states"]
    return steps.point(states[-2 if visits.total() > allowed else -1].x)


def cma_es(oracle: Oracle, problem: Problem, seed: int, points: int = 30) -> np.ndarray:
    """On the sum of squares of means, with fresh common seeds each generation; answers its mean."""
    steps, rng = _steps(problem), np.random.default_rng(seed)
    strategy = cma_strategy(steps, seed)
    with contextlib.suppress(BudgetSpent):
        while not strategy.stop():
            seeds, zs = _seeds(problem, rng, points), strategy.ask()
            strategy.tell(zs, [np.sum(_residuals(oracle, steps.point(z), seeds) ** 2) for z in zs])
    return steps.point(strategy.result.xfavorite)
