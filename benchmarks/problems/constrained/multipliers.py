"""Find a constrained problem's optimum and multipliers anew, to copy into its definition.

    python -m benchmarks.problems.constrained.multipliers constrained-tuning hs43

Where there is no Lagrange multiplier, or it is 0, one of these stands in for it:

- On whole variables: the least price at which no infeasible point nearby scores below the optimum.
  On a convex problem, that price is the multiplier.
- For an inactive constraint: the objective's slope over the constraint's, which would be its
  multiplier if it alone held the objective back. On whole variables, it is the mean cost of a unit.
"""

from __future__ import annotations

import argparse
import itertools

import numpy as np
from scipy.optimize import Bounds, minimize

from benchmarks.peers.scales import Steps
from benchmarks.problems import suites
from benchmarks.problems.problem import Problem

EXACT_STEP, ROUGH_STEP = 1e-5, 0.01  # of the differences, in first steps
ACTIVE = 1e-6


def _values(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The true objective, and then each constraint's excess."""
    goal = problem.goal
    expressions = [goal.objective, *(c.excess for c in goal.constraints)]
    return np.array([goal.value(e, x, problem.means(x)) for e in expressions])


def continuous(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """SLSQP on the truth, from the stated minimiser."""
    steps, h = Steps(problem), EXACT_STEP if problem.exact else ROUGH_STEP

    def values(z: np.ndarray) -> np.ndarray:
        return _values(problem, steps.point(z))

    def slopes(z: np.ndarray) -> np.ndarray:
        ups, downs = (np.clip(z + s * np.eye(z.size), steps.lower, steps.upper) for s in (h, -h))
        pairs = zip(ups, downs, strict=True)
        return np.column_stack([(values(u) - values(d)) / np.sum(u - d) for u, d in pairs])

    constraints = problem.goal.constraints
    rows = [
        {
            "type": "eq" if c.equality else "ineq",
            "fun": lambda z, i=i: -values(z)[i],
            "jac": lambda z, i=i: -slopes(z)[i],
        }
        for i, c in enumerate(constraints, 1)
    ]
    found = minimize(
        lambda z: values(z)[0],
        steps.of(problem.minimiser),
        jac=lambda z: slopes(z)[0],
        method="SLSQP",
        bounds=Bounds(steps.lower, steps.upper),
        constraints=rows,
        options={"ftol": 1e-10 if problem.exact else 1e-4, "maxiter": 15},
    )
    multipliers = np.empty(len(rows))
    equalities_first = np.argsort([not c.equality for c in constraints], kind="stable")
    multipliers[equalities_first] = np.abs(found.multipliers)
    sizes = np.linalg.norm(slopes(found.x), axis=1)
    stand_ins = np.divide(sizes[0], sizes[1:], out=np.full(len(rows), np.nan), where=sizes[1:] > 0)
    return steps.point(found.x), np.where(multipliers > ACTIVE, multipliers, stand_ins)


def whole(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Walk from the stated minimiser to the best feasible neighbour, diagonals included."""
    moves = np.array(list(itertools.product((0, -1, 1), repeat=problem.x0.size)))
    x = problem.minimiser
    while True:
        points = np.clip(x + moves, problem.lower, problem.upper)
        values = np.array([_values(problem, point) for point in points])
        best = np.argmin(np.where((values[:, 1:] <= 0).all(axis=1), values[:, 0], np.inf))
        if best == 0:
            gains, excesses = values[0, 0] - values[:, :1], values[:, 1:]
            return x, np.max(gains / np.where(excesses > 0, excesses, np.inf), axis=0)
        x = points[best]


def solved(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    return whole(problem) if problem.integrality.any() else continuous(problem)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suite", choices=suites.CONSTRAINED)
    parser.add_argument("names", nargs="*", help="default: all of the suite's problems")
    args = parser.parse_args()
    problems = suites.load(args.suite)
    for name in args.names or problems:
        x, multipliers = solved(problems[name])
        objective, *excesses = _values(problems[name], x)
        print(f"{name}: {objective:.7g} at [{', '.join(f'{v:.7g}' for v in x)}]")
        for c, m, e in zip(problems[name].goal.constraints, multipliers, excesses, strict=True):
            print(f"  {c.text}: multiplier {m:.4g}, stated {c.multiplier:.4g}; excess {e:.2g}")


if __name__ == "__main__":
    main()
