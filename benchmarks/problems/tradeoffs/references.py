"""`python -m benchmarks.problems.tradeoffs.references [PROBLEM ...]` makes `references.json`.

At the best seven points it also records one call's noise as a share of the front's range, and the
largest difference between the simulator's means and the truth, in standard errors.
"""

import sys

import numpy as np

from benchmarks.json_files import read, write
from benchmarks.problems.tradeoffs.hypervolume import REFERENCES, best_few, non_dominated, volume
from benchmarks.problems.tradeoffs.problems import PROBLEMS, Problem

CALLS = 300


def reference(problem: Problem) -> dict:
    xs = np.array(list(problem.candidates()), float)
    truths = [problem.means(x) for x in xs]
    feasible = [np.all(problem.excesses(each) <= 0) for each in truths]
    xs, losses = xs[feasible], np.array([problem.losses(each) for each in truths])[feasible]
    # Rounding errors must not put a point on the front.
    losses = np.array([[float(f"{value:.10g}") for value in row] for row in losses])
    front = losses[non_dominated(losses)]
    ideal, nadir, best = front.min(axis=0), front.max(axis=0), best_few(losses, starts=30)
    best = best[losses[best, 0].argsort()]
    seeds = np.arange(CALLS * len(best)).reshape(-1, CALLS).tolist()
    calls = np.array(
        [
            [problem.losses(problem.simulate(x, seed)) for seed in own]
            for x, own in zip(xs[best], seeds, strict=True)
        ]
    )
    errors = calls.std(axis=1) / CALLS**0.5 + 1e-6 * (nadir - ideal)
    return {
        "ideal": ideal.tolist(),
        "nadir": nadir.tolist(),
        "volume": volume((losses[best] - ideal) / (nadir - ideal)),
        "noise": (calls.std(axis=1).mean(axis=0) / (nadir - ideal)).round(3).tolist(),
        "disagreement": round(np.max(abs(calls.mean(axis=1) - losses[best]) / errors), 1),
        "x": xs[best].round(4).tolist(),
        "losses": losses[best].tolist(),
    }


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        write(REFERENCES, read(REFERENCES) | {name: reference(PROBLEMS[name])})
