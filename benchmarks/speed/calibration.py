"""Measures Ray's overheads, and checks the simulated workers against real ones that sleep."""

import statistics
import time

import numpy as np

from benchmarks.speed.batches import through_runner
from benchmarks.speed.virtual import Overheads, simulate_run
from benchmarks.speed.workloads import quadratic, sleeping, start
from sdfl_dist import minimize
from sdfl_dist.runners import open_runner
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.simulators.calls import Call
from sdfl_dist.simulators.function import Function

VARIABLES = 4
CASES = (  # workers, seconds a call, budget
    (16, 1.0, 240),
    (16, 0.1, 1000),
    (16, 0.1, 10_000),
    (32, 1.0, 1000),
)


def measure_overheads(workers: int) -> Overheads:
    """From empty calls that go singly, as calls with a timeout do: one at a time, then a flood."""
    calls = [Call(number, np.ones(VARIABLES), 1 + number) for number in range(3000)]
    placement = Placement(workers, None, {"CPU": 1}, timeout=600)
    with open_runner(Function(lambda x: 0.0, ()), placement, lambda line: None) as runner:
        dispatch, trips = through_runner(runner), []
        dispatch(calls[:200])
        for call in calls[:300]:
            time.sleep(0.005)  # processes that have gone to sleep answer more slowly
            began = time.perf_counter()
            dispatch([call])
            trips.append(time.perf_counter() - began)
        began = time.perf_counter()
        dispatch(calls)
        handling = (time.perf_counter() - began) / len(calls)
    return Overheads(handling, max(statistics.median(trips) - handling, 0))


def main() -> None:
    print("| Workers | Call | Budget | Handling, travel | Real | Simulated | Error |")
    print("|---:|---:|---:|---|---:|---:|---:|")
    for workers, length, budget in CASES:
        overheads = measure_overheads(workers)  # they grow as more processes share the cores
        options = {"rng": 1, "budget": budget}
        real = {"args": (length,), "workers": workers, "progress": False}
        minimize(sleeping, start(VARIABLES), budget=4, **real)  # starts the workers
        began = time.perf_counter()
        result = minimize(sleeping, start(VARIABLES), **options, **real)
        seconds = time.perf_counter() - began
        run = simulate_run(quadratic, start(VARIABLES), workers, length, overheads, **options)
        gains = [f"{result.nfev * length / each:.1f}" for each in (seconds, run.seconds)]
        print(
            f"| {workers} | {length:g} s | {budget:,} | "
            f"{overheads} | {' | '.join(gains)} | {run.seconds / seconds - 1:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
