"""The peers, each as `solve(oracle, problem, seed) -> x`, at its defaults where it has them.

Peers that need a starting step all get the same one, `first_step`, but CMA-ES takes logarithms
where the bounds span decades. All get common random numbers where their design can use them, and
none gets gradients.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from random import Random

import numpy as np

from benchmarks.peers import calibration, constrained
from benchmarks.peers.multimodal import ipop_cma_es
from benchmarks.peers.scales import Steps, cma_strategy, first_step
from benchmarks.peers.surrogates import botorch_nei, optuna_gp, optuna_tpe, pybads
from benchmarks.problems.problem import BudgetSpent, Oracle, Problem, Solver

FIXED_SAMPLE = 10


def _simopt_solver(key: str, **factors: object) -> Solver:
    def solve(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
        from simopt.base import ConstraintType, Objective, RepResult
        from simopt.directory import solver_directory
        from simopt.experiment.run_solver import _run_mrep
        from simopt.models.example import ExampleProblem

        class Wrapped(ExampleProblem):
            gradient_available = False
            constraint_type = ConstraintType.BOX
            lower_bounds, upper_bounds = tuple(problem.lower), tuple(problem.upper)

            def before_replicate(self, streams: list) -> None:
                self.seed = int(streams[0].random() * 2**32)

            def replicate(self, x: tuple) -> RepResult:
                x = np.clip(x, problem.lower, problem.upper)
                oracle.calls = 0  # SimOpt keeps the budget itself and trims what overshoots it
                return RepResult(objectives=[Objective(stochastic=oracle(x, self.seed))])

            def get_random_solution(self, rng: Random) -> tuple:
                if problem.random_point:
                    return problem.random_point(rng)
                spread = 3 * first_step(problem)
                return tuple(
                    v + s * rng.uniform(-1, 1) for v, s in zip(problem.x0, spread, strict=True)
                )

        wrapped = Wrapped(
            fixed_factors={"initial_solution": tuple(problem.x0), "budget": problem.budget}
        )
        table, _ = _run_mrep(solver_directory[key](fixed_factors=factors), wrapped, seed)
        return np.array(table["solution"].iloc[-1], dtype=float)

    return solve


def noisyopt(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    from noisyopt import minimizeCompass

    np.random.seed(seed)
    path = [problem.x0]
    with contextlib.suppress(BudgetSpent):
        minimizeCompass(
            lambda x, seed: oracle(x, seed),
            problem.x0.copy(),
            scaling=first_step(problem),
            bounds=np.column_stack([problem.lower, problem.upper]),
            callback=lambda x: path.append(x.copy()),
        )
    return path[-1]


def _cma(replications: Callable[[Problem], int]) -> Solver:
    """CMA-ES with fresh common seeds in each generation; the answer is its mean."""

    def solve(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
        steps, n, rng = Steps(problem), problem.x0.size, np.random.default_rng(seed)

        def point(z: np.ndarray) -> np.ndarray:
            return steps.point(z[:n])

        es = cma_strategy(steps, seed)
        with contextlib.suppress(BudgetSpent):
            while not es.stop():
                seeds, zs = rng.integers(2**32, size=replications(problem)), es.ask()
                es.tell(zs, [np.mean([oracle(point(z), s) for s in seeds]) for z in zs])
        return point(es.result.xfavorite)

    return solve


def _fixed_sample(
    oracle: Oracle, problem: Problem, seed: int
) -> tuple[Callable[[np.ndarray], float], dict, np.ndarray, np.ndarray]:
    """The mean over one fixed set of seeds in scaled variables, and the best point seen."""
    step, seeds = (
        first_step(problem),
        np.random.default_rng(seed).integers(2**32, size=FIXED_SAMPLE),
    )
    best = {"f": np.inf, "x": problem.x0}

    def mean(z: np.ndarray) -> float:
        x = np.clip(problem.x0 + step * np.asarray(z), problem.lower, problem.upper)
        f = float(np.mean([oracle(x, s) for s in seeds]))
        if f < best["f"]:
            best.update(f=f, x=x)
        return f

    return mean, best, (problem.lower - problem.x0) / step, (problem.upper - problem.x0) / step


def cobyqa(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    from scipy.optimize import Bounds, minimize

    mean, best, lower, upper = _fixed_sample(oracle, problem, seed)
    with contextlib.suppress(BudgetSpent):
        minimize(
            mean,
            np.zeros(lower.size),
            method="COBYQA",
            bounds=Bounds(lower, upper),
            options={"final_tr_radius": 1e-3},
        )
    return best["x"]


def bobyqa(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
    import pybobyqa

    np.random.seed(seed)
    mean, best, lower, upper = _fixed_sample(oracle, problem, seed)
    with contextlib.suppress(BudgetSpent):
        pybobyqa.solve(
            mean,
            np.zeros(lower.size),
            bounds=(np.maximum(lower, -1e20), np.minimum(upper, 1e20)),
            rhobeg=1.0,
            rhoend=1e-3,
            npt=2 * lower.size + 1,
            maxfun=problem.budget // FIXED_SAMPLE,
            objfun_has_noise=True,
            do_logging=False,
        )
    return best["x"]


def _either(plain: Solver, with_goal: Solver, with_data: Solver | None = None) -> Solver:
    def solve(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray:
        if problem.data and with_data:
            return with_data(oracle, problem, seed)
        return (with_goal if problem.goal else plain)(oracle, problem, seed)

    return solve


PEERS: dict[str, Solver] = {
    "astro-df": _simopt_solver("ASTRODF", use_gradients=False),
    "nelder-mead": _simopt_solver("NELDMD"),
    "noisyopt": noisyopt,
    "cma-es": _either(
        _cma(lambda problem: max(1, problem.budget // (300 * problem.x0.size + 200))),
        constrained.cma_es,
        calibration.cma_es,
    ),
    "ipop-cma-es": ipop_cma_es,
    "cobyqa": _either(cobyqa, constrained.cobyqa),
    "nomad": constrained.nomad,
    "py-bobyqa": bobyqa,
    "pybads": pybads,
    "optuna-gp": optuna_gp,
    "botorch": botorch_nei,
    "optuna-tpe": optuna_tpe,
    "dfo-ls": calibration.dfo_ls,
    "tranquilo": calibration.tranquilo,
}
