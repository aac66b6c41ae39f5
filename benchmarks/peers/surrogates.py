"""The peers that fit a surrogate, and so lead at small budgets.

All model the noise as independent, so each call gets a fresh seed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.peers.scales import Steps, finite_box, spans_decades
from benchmarks.problems.problem import Oracle, Problem

PILOT_CALLS = 5
LARGEST_NOISE = 100  # above about 148, PyBADS asks its user to rescale the objective
BATCH, RESTARTS, RAW_SAMPLES, DRAWS = 16, 4, 128, 64  # of BoTorch; the batch is as wide as ours
FINALISTS, PLAYOFF_SHARE = 8, 0.12


def pybads(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    """PyBADS in noisy mode. It takes logarithms by itself, and has no whole variables."""
    from pybads import BADS

    rng = np.random.default_rng(seed)

    def call(x: np.ndarray) -> float:
        return float(oracle(np.ravel(x), rng.integers(2**32)))

    # It assumes noise of size 1 unless told, and the problems' units vary widely.
    noise = float(np.std([call(problem.x0) for _ in range(PILOT_CALLS)], ddof=1))
    unit = max(1, noise / LARGEST_NOISE)
    options = {
        "uncertainty_handling": True,
        "noise_size": noise / unit or None,
        "noise_final_samples": 0,  # they would only estimate the answer's value
        "max_fun_evals": problem.budget - PILOT_CALLS,
        "random_seed": seed,
        "display": "off",
    }
    box = (problem.lower, problem.upper, *finite_box(problem))
    search = BADS(lambda x: call(x) / unit, problem.x0, *box, options=options)
    return np.ravel(search.optimize()["x"])


def botorch_nei(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    """BoTorch's default model and qLogNEI, after the start and a batch of Sobol points.

    The answer is the tried point with the best posterior mean.
    """
    import torch
    from botorch.acquisition import qLogNoisyExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    rng, n, steps = np.random.default_rng(seed), problem.x0.size, Steps(problem)
    low, high = map(steps.of, finite_box(problem))

    def point(shares: np.ndarray) -> np.ndarray:
        x = steps.point(low + shares * (high - low))
        return np.where(problem.integrality, np.round(x), x)

    batch = torch.quasirandom.SobolEngine(n, scramble=True, seed=seed).draw(BATCH).double()
    batch[0] = torch.tensor(-low / (high - low))
    tried, values = batch[:0], []
    while True:
        tried = torch.cat([tried, batch])
        values += [[-oracle(point(each), rng.integers(2**32))] for each in batch.numpy()]
        model = SingleTaskGP(tried, torch.tensor(values, dtype=torch.double))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if not (left := problem.budget - len(values)):
            return point(tried[model.posterior(tried).mean.argmax()].numpy())
        batch, _ = optimize_acqf(
            qLogNoisyExpectedImprovement(model, tried, SobolQMCNormalSampler(torch.Size([DRAWS]))),
            torch.tensor([[0.0] * n, [1.0] * n], dtype=torch.double),
            min(BATCH, left),
            RESTARTS,
            RAW_SAMPLES,
            options={"maxiter": 50},
        )


def optuna_gp(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    import optuna
    import torch

    torch.set_num_threads(1)
    return _optuna(optuna.samplers.GPSampler(seed=seed), oracle, problem, seed)


def optuna_tpe(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    import optuna

    return _optuna(optuna.samplers.TPESampler(multivariate=True, seed=seed), oracle, problem, seed)


def _optuna(sampler: Any, oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    """The start is the first trial, and the answer the best trial.

    With choices or several basins, a lucky trial may be far from the best, so the last calls go to
    a playoff among the leaders.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng, space = np.random.default_rng(seed), _space(problem)
    reserve = int(PLAYOFF_SHARE * problem.budget) if problem.choices or problem.starts > 1 else 0
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial(dict(zip(space, problem.x0.tolist(), strict=True)))
    points, values = [], []
    for _ in range(problem.budget - reserve):
        trial = study.ask(space)
        points.append(np.array([trial.params[name] for name in space], dtype=float))
        values.append(oracle(points[-1], rng.integers(2**32)))
        study.tell(trial, values[-1])
    leaders = [points[i] for i in np.argsort(values, kind="stable")[: FINALISTS if reserve else 1]]
    return leaders[playoff(oracle, leaders, reserve, rng, paired=False)]


def _space(problem: Problem) -> dict[str, Any]:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    space = {}
    sides = zip(*finite_box(problem), spans_decades(problem), problem.integrality, strict=True)
    for i, (low, high, log, whole) in enumerate(sides):
        if i in problem.unordered:
            space[str(i)] = CategoricalDistribution(range(round(high) + 1))
        elif whole:
            space[str(i)] = IntDistribution(round(low), round(high), log=bool(log))
        else:
            space[str(i)] = FloatDistribution(low, high, log=bool(log))
    return space


def playoff(
    oracle: Oracle, points: Sequence[np.ndarray], calls: int, rng: np.random.Generator, paired: bool
) -> int:
    """The index of the best point, by successive halving on at most `calls` new calls."""
    alive, totals = np.arange(len(points)), np.zeros(len(points))
    for rounds_left in range(int(np.ceil(np.log2(len(points)))), 0, -1):
        for _ in range(calls // rounds_left // alive.size):
            seeds = np.broadcast_to(
                rng.integers(2**32, size=1 if paired else alive.size), alive.size
            )
            totals[alive] += [oracle(points[i], s) for i, s in zip(alive, seeds, strict=True)]
            calls -= alive.size
        alive = alive[np.argsort(totals[alive], kind="stable")[: (alive.size + 1) // 2]]
    return int(alive[0])
