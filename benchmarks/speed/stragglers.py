"""Uneven calls and a slow node, in simulated time, beside a plain first-come queue."""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from benchmarks.speed.virtual import WORKERS_PER_NODE, Length, Overheads, Run, simulate_run
from benchmarks.speed.workloads import log_normal, quadratic, start

WORKERS, VARIABLES, BUDGET, SEEDS = 32, 4, 10_000, (1, 2, 3)
SIGMA = 1.0  # of the logarithm of a call's length


def runs(workers: list[float], length: Length, plain: bool = False) -> list[Run]:
    with ExitStack() as stack:
        if plain:  # in the order asked for, to whichever worker is free
            for name in ("schedule.UNEVEN", "call_times.SLOW"):
                stack.enter_context(patch(f"sdfl_dist.runners.{name}", np.inf))
        setting = quadratic, start(VARIABLES), workers, length, Overheads(driver_counts=False)
        return [simulate_run(*setting, budget=BUDGET, rng=seed) for seed in SEEDS]


def floor(run: Run, workers: list[float], length: Length) -> float:
    """No schedule ends a batch before its longest call, or faster than all workers together."""
    speed = sum(1 / slowdown for slowdown in workers)
    batches = ([length(call.point, call.seed) for call in batch] for batch in run.batches if batch)
    return sum(max(*lengths, sum(lengths) / speed) for lengths in batches)


def equal(point: np.ndarray, seed: int) -> float:
    return 1.0


def main() -> None:
    even = [1.0] * WORKERS
    one_slow = [10.0] * WORKERS_PER_NODE + even[WORKERS_PER_NODE:]
    cases = {
        "Equal calls": (even, equal),
        "Log-normal, by seed": (even, log_normal(1.0, SIGMA, by_seed=True)),
        "Log-normal, independent": (even, log_normal(1.0, SIGMA, by_seed=False)),
        "One node of four ten times slower": (one_slow, equal),
        "The three fast nodes alone": (even[WORKERS_PER_NODE:], equal),
    }
    print("| Calls | Plain queue | sdfl-dist | Floor |\n|---|---:|---:|---:|")
    for name, (workers, length) in cases.items():
        ours = runs(workers, length)
        columns = (
            [run.seconds for run in runs(workers, length, plain=True)],
            [run.seconds for run in ours],
            [floor(run, workers, length) for run in ours],
        )
        print(f"| {name} | {' | '.join(f'{np.mean(c):,.0f} s' for c in columns)} |", flush=True)


if __name__ == "__main__":
    main()
