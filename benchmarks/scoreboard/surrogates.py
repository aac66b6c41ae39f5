"""The peers that fit a Gaussian process, and so lead at small budgets.

Both model the noise as independent, so each call gets a fresh seed.
"""

from __future__ import annotations

import numpy as np

from .problem import Oracle, Problem
from .scales import finite_box, spans_decades

PILOT_CALLS = 5
LARGEST_NOISE = 100  # above about 148, PyBADS asks its user to rescale the objective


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


def optuna_gp(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    """Optuna's `GPSampler`, with the start as its first trial; the answer is its best trial."""
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng, names = np.random.default_rng(seed), [str(i) for i in range(problem.x0.size)]
    sides = zip(*finite_box(problem), spans_decades(problem), problem.integrality, strict=True)
    space = {
        name: optuna.distributions.IntDistribution(round(low), round(high), log=bool(log))
        if whole
        else optuna.distributions.FloatDistribution(low, high, log=bool(log))
        for name, (low, high, log, whole) in zip(names, sides, strict=True)
    }
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
    study.enqueue_trial(dict(zip(names, problem.x0.tolist(), strict=True)))
    for _ in range(problem.budget):
        trial = study.ask(space)
        study.tell(trial, oracle([trial.params[name] for name in names], rng.integers(2**32)))
    return np.array([study.best_params[name] for name in names], dtype=float)
