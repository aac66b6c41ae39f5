"""`python -m benchmarks.problems.risk.references [PROBLEM ...]` makes `references.json`.

It also records the gaps of two shortcuts, solved exactly: taking the mean for the risk, and taking
the tail to be normal. `agreement` is the p-value of a test that the simulator and the population
have one distribution at the optimum.
"""

import sys
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize
from scipy.stats import ks_2samp, norm

from benchmarks.json_files import read, write
from benchmarks.problems.risk.measures import FUNCTIONS, Functions, Output, std
from benchmarks.problems.risk.problems import PROBLEMS, REFERENCES, Problem


def _normal_cvar(output: Output, level: float) -> float:
    return output + std(output) * norm.pdf(norm.ppf(level)) / (-level if level < 0.5 else 1 - level)


SHORTCUTS: dict[str, Functions] = {
    "mean": {"quantile": lambda y, _: y, "cvar": lambda y, _: y, "std": lambda y: 0},
    "normal": {"quantile": lambda y, p: y + norm.ppf(p) * std(y), "cvar": _normal_cvar, "std": std},
}


def optimum(problem: Problem, functions: Functions, slack: float = 0) -> np.ndarray:
    """The loss is interpolated along a whole variable, which is then rounded and held."""
    low, high = problem.bounds.T
    population = lru_cache(4)(lambda x: problem.population(np.array(x)))

    def loss(units: np.ndarray) -> float:
        x = low + (high - low) * units
        below, above = (np.where(problem.integrality, f(x), x) for f in (np.floor, np.ceil))
        losses = [problem.loss(population(tuple(each)), functions) for each in (below, above)]
        return float(np.interp(np.max(x - below), [0, 1], losses))

    def room(units: np.ndarray) -> float:
        return problem.slack(population(tuple(low + (high - low) * units)), functions) - slack

    x, held = problem.x0, np.zeros(len(low), bool)
    for radius in (0.2, 0.05):
        units = (x - low) / (high - low)
        found = minimize(
            loss,
            units,
            method="COBYQA",
            bounds=np.c_[np.where(held, units, 0), np.where(held, units, 1)],
            constraints=[{"type": "ineq", "fun": room}] if problem.limit else [],
            options={"initial_tr_radius": radius, "final_tr_radius": 1e-3},
        )
        x, held = problem.rounded(low + (high - low) * found.x), problem.integrality
    return x


def reference(problem: Problem) -> dict:
    x, multiplier = optimum(problem, FUNCTIONS), 0.0
    if problem.limit:
        step = 0.05 * problem.limit[1]
        tight, loose = (problem.population(optimum(problem, FUNCTIONS, s)) for s in (step, -step))
        multiplier = (problem.loss(tight) - problem.loss(loose)) / (2 * step)
    start, best = (problem.fined(problem.population(each), multiplier) for each in (problem.x0, x))
    found = {"start": start, "best": best, "multiplier": multiplier, "x": x.round(4).tolist()}
    for name, functions in SHORTCUTS.items():
        value = problem.fined(problem.population(optimum(problem, functions)), multiplier)
        found[f"gap of {name}"] = round((value - best) / (start - best), 3)
    calls, population = problem.sample(x, range(2000)), problem.population(x)
    # Rounding keeps equal values equal, such as the profit of a day that sells out.
    agreement = min(ks_2samp(calls[n].round(6), population[n].round(6)).pvalue for n in calls)
    return found | {"agreement": round(float(agreement), 3)}


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        write(REFERENCES, read(REFERENCES) | {name: reference(PROBLEMS[name])})
