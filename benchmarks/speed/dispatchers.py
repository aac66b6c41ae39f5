"""A run's batches through our pool, through joblib, and through one Ray task for each call.

Each batch ends before the next begins. All three get the same calls and two workers, and none has
the search's own time counted or any call made ahead.
"""

import statistics
import time
from contextlib import ExitStack

import joblib
import ray

from benchmarks.speed.batches import Dispatcher, through_runner
from benchmarks.speed.virtual import Overheads, simulate_run
from benchmarks.speed.workloads import computing, quadratic, start
from sdfl_dist.runners import open_runner
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.simulators.calls import Call
from sdfl_dist.simulators.function import Function

WORKERS, REPEATS = 2, 3
CALLS = {0.001: 2000, 0.01: 600, 0.1: 100, 1.0: 24}  # by a call's seconds


def batches_of(calls: int) -> list[list[Call]]:
    """The first batches of a run of 2,000 calls in four variables."""
    run = simulate_run(quadratic, start(4), 1, 1.0, Overheads(), budget=2000, rng=1)
    chosen: list[list[Call]] = []
    for batch in run.batches:
        if sum(map(len, chosen)) < calls:
            chosen.append(batch)
    return chosen


def dispatchers(simulator: Function, stack: ExitStack) -> dict[str, Dispatcher]:
    placement = Placement(WORKERS, None, {"CPU": 1}, None)
    runner = stack.enter_context(open_runner(simulator, placement, lambda line: None))
    parallel = stack.enter_context(joblib.Parallel(WORKERS))
    task = ray.remote(num_cpus=ray.cluster_resources()["CPU"] // WORKERS)(
        lambda point, seed: simulator(point, seed).value
    )
    return {
        "sdfl-dist": through_runner(runner),
        "joblib": lambda batch: parallel(joblib.delayed(simulator)(c.point, c.seed) for c in batch),
        "Ray tasks": lambda batch: ray.get([task.remote(c.point, c.seed) for c in batch]),
    }


def timed(dispatch: Dispatcher, batches: list[list[Call]]) -> float:
    dispatch(batches[0])  # Ray may have let its idle workers go
    began = time.perf_counter()
    for batch in batches:
        dispatch(batch)
    return time.perf_counter() - began


def main() -> None:
    print("| Call | joblib's time over ours | Ray tasks' time over ours |\n|---|---:|---:|")
    for seconds, calls in CALLS.items():
        batches = batches_of(calls)
        with ExitStack() as stack:
            ways = dispatchers(Function(computing, (seconds,)), stack).values()
            rounds = [[timed(way, batches) for way in ways] for _ in range(REPEATS)]
        ratios = [statistics.median(times[k] / times[0] for times in rounds) for k in (1, 2)]
        print(f"| {seconds * 1000:,.0f} ms | {ratios[0]:.2f} | {ratios[1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
