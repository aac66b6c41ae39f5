"""What earlier calls are worth for a new question.

`python -m benchmarks.quality.reuse [RUNS [SUITE]]`

The old run minimises a problem with 300 calls. The new question adds a cost of moving away from the
start, or a limit on a noisy output that the old optimum breaks. A figure is the geometric mean gap
with those calls and 100 new ones, over that with 250 from nothing. For a far region, the old run
keeps to a box beyond the start, and both new runs have 100 calls.
"""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from scipy.optimize import minimize as solve

from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES, Oracle, Problem
from benchmarks.quality.scoreboard.scoring import geomean
from sdfl_dist import minimize

OLD, NEW, AFRESH = 300, 100, 250
COST = 0.3  # of the old gain, for moving all the way
LIMIT, LOAD_NOISE = 0.8, 0.02  # of that way
FLOOR = 1e-4  # of the gain, below which gaps count alike
QUESTIONS = ("objective", "constraint", "constraint, confirm=False", "far region")


def suitable(suite: str) -> list[str]:
    """Its true optimum must be known for any question."""
    return [
        name
        for name, each in suites.load(suite).items()
        if each.exact and not each.integrality.any() and each.x0.size <= 10
    ]


def best(problem: Problem, function: object, *starts: np.ndarray, **options: object) -> object:
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    found = (solve(function, x, method="COBYQA", bounds=bounds, **options) for x in starts)
    return min(found, key=lambda each: each.fun)


@cache
def questions(suite: str, name: str) -> tuple[np.ndarray, float, dict[str, float]]:
    """The way from the start to the old optimum, its gain, and each question's least value."""
    problem = suites.load(suite)[name]
    x0, truth = problem.x0, problem.truth
    old = best(problem, truth, x0, *[problem.minimiser] * (problem.minimiser is not None))
    way, gain = old.x - x0, truth(x0) - old.fun
    priced = best(problem, lambda x: truth(x) + moving(x - x0, way, gain), x0, old.x)
    limit = {"type": "ineq", "fun": lambda x: LIMIT - load(x - x0, way)}
    limited = best(problem, truth, x0, x0 + LIMIT * way, constraints=limit)
    return (
        way,
        gain,
        dict(zip(QUESTIONS, (priced.fun, limited.fun, limited.fun, old.fun), strict=True)),
    )


def moving(move: np.ndarray, way: np.ndarray, gain: float) -> float:
    return COST * gain * float(move @ move / (way @ way))


def load(move: np.ndarray, way: np.ndarray) -> float:
    return float(move @ way / (way @ way))


def gaps(suite: str, name: str, regime: str, seed: int) -> list[float]:
    warnings.simplefilter("ignore")
    problem, (way, gain, least) = suites.load(suite)[name], questions(suite, name)
    x0, box = problem.x0, np.column_stack([problem.lower, problem.upper])

    def simulate(x: np.ndarray, seed: int, rng: np.random.Generator) -> dict[str, float]:
        own = {"moving": moving(x - x0, way, gain), "load": load(x - x0, way)}
        own["load"] += LOAD_NOISE * rng.normal()
        return own | {"cost": Oracle(problem, regime)(x, seed)}

    def run(budget: int, start: np.ndarray = x0, **options: object) -> np.ndarray:
        usual = {"objective": "cost", "bounds": box, "rng": seed, "workers": 0, "progress": False}
        return minimize(simulate, start, budget=budget, **usual | options).x

    def gap(question: str, x: np.ndarray) -> float:
        value = problem.truth(x) + moving(x - x0, way, gain) * (question == "objective")
        value += gain * max(load(x - x0, way) - LIMIT, 0) * question.startswith("constraint")
        return max(abs(value - least[question]) / gain, FLOOR)

    limit = {"constraints": f"load <= {LIMIT}"}
    changes = {"objective": "cost + moving"}, limit, limit | {"confirm": False}, {}
    far = np.clip(x0 - 2 * way, *box.T)
    far_box = np.clip(far + np.outer([-0.3, 0.3], np.abs(way) + 1e-3), *box.T).T
    with tempfile.TemporaryDirectory() as near, tempfile.TemporaryDirectory() as away:
        run(OLD, run_dir=near)
        run(OLD, far, bounds=far_box, rng=seed + 1000, run_dir=away)
        sources, budgets = [near] * 3 + [away], [AFRESH] * 3 + [NEW]
        return [
            gap(question, run(NEW, reuse=[source], **change)) / gap(question, run(budget, **change))
            for question, change, source, budget in zip(
                QUESTIONS, changes, sources, budgets, strict=True
            )
        ]


if __name__ == "__main__":
    runs, suite = int((sys.argv[1:] or [4])[0]), (sys.argv[2:] or ["unseen"])[0]
    first = 3000 * ("unseen" in suite)
    print(f"| Problem | {' | '.join(QUESTIONS)} |\n|---|" + "---:|" * len(QUESTIONS))
    rows = {}
    with ProcessPoolExecutor() as pool:
        for name in suitable(suite):
            seeds = range(first, first + runs)
            found = [pool.map(partial(gaps, suite, name, regime), seeds) for regime in REGIMES]
            rows[name] = [geomean(column) for column in np.vstack([[*each] for each in found]).T]
            print(f"| {name} | {' | '.join(f'{each:.2f}' for each in rows[name])} |", flush=True)
    overall = map(geomean, np.transpose(list(rows.values())))
    print(f"| all | {' | '.join(f'{each:.2f}' for each in overall)} |")
