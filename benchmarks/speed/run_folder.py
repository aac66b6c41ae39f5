"""What a run folder costs: `python -m benchmarks.speed.run_folder`.

First the time that recording adds to CPU-bound 10 ms calls, with runs taking turns. Then the time
and memory that a fresh process needs to resume a run that was killed after a million calls.
"""

import os
import resource
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.speed.workloads import computing
from sdfl_dist import minimize

ROUNDS = 5
VARIABLES, CALLS = 10, 1_000_000


def seconds(workers, run_dir, budget=1000):
    began = time.perf_counter()
    options = {"workers": workers, "run_dir": run_dir, "budget": budget, "progress": False}
    minimize(partial(computing, seconds=0.01), [5] * 4, rng=1, **options)
    return time.perf_counter() - began


class Finished(BaseException):
    pass


class Bowl:
    """Ends the run, with no chance to save, after so many calls."""

    def __init__(self, calls):
        self.left = calls

    def __call__(self, x):
        if not self.left:
            raise Finished
        self.left -= 1
        gap = x - 1 + 0.3 * np.random.standard_normal(x.size)
        return gap @ gap


def until_call(run_dir, calls):
    began, options = time.perf_counter(), {"budget": 1.2 * CALLS, "workers": 0, "progress": False}
    with suppress(Finished):
        minimize(Bowl(calls), [5] * VARIABLES, rng=1, run_dir=run_dir, **options)
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_fresh_process(*args):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(until_call, *args).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place, "large")
        writing, _ = in_fresh_process(folder, CALLS)
        resuming, megabytes = in_fresh_process(folder, 0)
        print(
            f"{CALLS:,} calls, {os.path.getsize(folder / 'calls.jsonl') / 1e6:.0f} MB: resumed in "
            f"{resuming:.2f} s ({resuming / writing:.1%} of the run), peak {megabytes:.0f} MB"
        )
        for workers in (0, 2):
            seconds(workers, None, budget=20)
            ratios = [
                seconds(workers, Path(place, f"{workers}-{i}")) / seconds(workers, None)
                for i in range(ROUNDS)
            ]
            shown = ", ".join(f"{ratio - 1:+.1%}" for ratio in ratios)
            print(
                f"workers={workers}: recording adds {statistics.median(ratios) - 1:.1%} ({shown})"
            )
