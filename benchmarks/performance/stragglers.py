"""Uneven calls and a slow node, in simulated time, beside a plain first-come queue."""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from .virtual import WORKERS_PER_NODE, Length, Overheads, simulate_run
from .workloads import quadratic, start

WORKERS, VARIABLES, BUDGET, SEEDS = 32, 4, 10_000, (1, 2, 3)
SIGMA = 1.0  # of the logarithm of a call's length


def log_normal(mean: float, by_seed: bool) -> Length:
    """`by_seed`: a scenario that is slow at one point is slow at all."""

    def length(point: np.ndarray, seed: int) -> float:
        dice = np.random.default_rng([seed, 1, *(() if by_seed else point.view(np.uint32))])
        return mean * dice.lognormal(-(SIGMA**2) / 2, SIGMA)

    return length


def seconds(workers: list[float], length: float | Length, plain: bool = False, **options) -> float:
    with ExitStack() as stack:
        if plain:  # one call at a time, in order, to whichever worker is free
            for name in ("schedule.UNEVEN", "pace.SLOW"):
                stack.enter_context(patch(f"sdfl_dist.runners.{name}", np.inf))
        overheads = Overheads(driver_counts=False)
        runs = (
            simulate_run(
                quadratic,
                start(VARIABLES),
                workers,
                length,
                overheads,
                budget=BUDGET,
                rng=seed,
                **options,
            )
            for seed in SEEDS
        )
        return float(np.mean([run[1] for run in runs]))


def main() -> None:
    even = [1.0] * WORKERS
    one_slow = [10.0] * WORKERS_PER_NODE + even[WORKERS_PER_NODE:]
    cases = {
        "Equal calls": (even, 1.0),
        "Log-normal, by seed": (even, log_normal(1.0, by_seed=True)),
        "Log-normal, independent": (even, log_normal(1.0, by_seed=False)),
        "One node of four ten times slower": (one_slow, 1.0),
        "The three fast nodes alone": (even[WORKERS_PER_NODE:], 1.0),
    }
    print(
        "| Calls of 1 s on average | Plain queue | sdfl-dist | With look-ahead |\n|---|---:|---:|---:|"
    )
    for name, (workers, length) in cases.items():
        times = (
            seconds(workers, length, plain=True),
            seconds(workers, length),
            seconds(workers, length, lookahead=True),
        )
        print(f"| {name} | {' | '.join(f'{each:,.0f} s' for each in times)} |", flush=True)


if __name__ == "__main__":
    main()
