"""How long a fresh program waits for its first call, and for `--help`; and what `Command` adds."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from sdfl_dist import Command, estimate

REPEATS, CALLS = 5, 1000
OURS = """
import time
from sdfl_dist import minimize
began = time.time()
print(minimize(lambda x: time.time() - began, [1.0], budget=1, progress=False).fun)
"""
PLAIN_RAY = """
import os, time
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
began = time.time()
import ray
ray.init(address="local", include_dashboard=False, logging_level="error")
print(ray.get(ray.remote(lambda: time.time()).remote()) - began)
"""


def python(*words: str) -> str:
    return subprocess.run(
        [sys.executable, *words], capture_output=True, check=True, text=True
    ).stdout


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def medians(*measures: Callable[[], float]) -> list[float]:
    rounds = [[measure() for measure in measures] for _ in range(REPEATS)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def bare_calls() -> None:
    for _ in range(CALLS):
        float(subprocess.run(["echo", "1.5"], capture_output=True, check=True).stdout)


def command_calls() -> None:
    estimate(Command("echo {x[0]}"), [1.5], CALLS, workers=0, timeout=60, progress=False)


def main() -> None:
    ours, plain = medians(lambda: float(python("-c", OURS)), lambda: float(python("-c", PLAIN_RAY)))
    print(f"to the first call: {ours:.2f} s; a plain Ray to its first task: {plain:.2f} s")
    ours, plain = medians(
        lambda: seconds(lambda: python("-m", "sdfl_dist", "--help")),
        lambda: seconds(lambda: python("-c", "")),
    )
    print(f"--help: {ours:.3f} s; an empty Python program: {plain:.3f} s")
    ours, plain = (
        each / CALLS * 1e3
        for each in medians(lambda: seconds(command_calls), lambda: seconds(bare_calls))
    )
    print(f"a Command call: {ours:.2f} ms; subprocess.run of the same program: {plain:.2f} ms")


if __name__ == "__main__":
    main()
