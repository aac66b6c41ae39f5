"""Kills workers and drivers and tears writes at random: `python tests/chaos.py ROUNDS [FIRST]`.

Each round must end on the result of an undisturbed run. To be quick, the rounds of this command
share one Ray, while each driver of the test suite's rounds starts its own.
"""

import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from helpers import outcome, wait_until

import sdfl_dist


def simulate(x, rng, log=None):
    if log := log or os.environ.get("CHAOS_LOG"):
        time.sleep(0.002)
        with open(log, "a") as file:
            print(os.getpid(), file=file)
    if rng.random() < 0.03:
        raise RuntimeError("a sporadic failure")
    return np.sum((x - 1 + 0.3 * rng.normal(size=x.size)) ** 2)


def with_load(x, rng, log=None):
    return {"cost": simulate(x, rng, log), "load": 9 / x[0] + rng.normal()}


def solve(number, **options):
    method = sdfl_dist.Paper() if number % 4 == 3 else sdfl_dist.Adaptive()
    options |= {"bounds": (0.1, 9), "integrality": [0, 1, 0], "budget": 300, "progress": False}
    if number % 4 != 3 and number % 9 > 4:  # a third of all
        options["overlap"] = 1 + (number % 9 == 8)
    if is_constrained := number % 4 == 1:
        options |= {"objective": "cost", "constraints": ["load <= 4", "x[1] + x[2] >= 4"]}
    if number % 8 in (1, 2):
        options |= {
            "starts": 3,
            "choices": {
                "x[1]": [4, 0, 1, 2, 9, 7, 3]
                if is_constrained
                else ["a", "b", "c", "d", "e", "f", "g"]
            },
        }
        options["bounds"] = [(0.1, 9), None, (0.1, 9)]
    fun = with_load if is_constrained else simulate
    return sdfl_dist.minimize(fun, [5, 6, 7], method=method, rng=number, **options)


def drive(number, folder, log, workers, address):
    from sdfl_dist.runners.ray import claims
    from sdfl_dist.store import run_folder as store

    claims.SILENCE = -1  # any other claim on the cluster is a killed driver's
    store.CHECKPOINT_SHARE = 0.1  # so that kills also land in checkpoints
    solve(
        number, args=(log,), run_dir=folder, workers=workers, address=address if workers else None
    )
    sdfl_dist.shutdown()


def start_driver(*args):
    context = multiprocessing.get_context("forkserver")
    heavy = ["sdfl_dist.api.optimize", "sdfl_dist.runners.ray.pool", "pytest"]
    context.set_forkserver_preload(heavy)
    driver = context.Process(target=drive, args=args)
    driver.start()
    return driver


def wait_for_calls(log, more, driver):
    """The process that made the last of them, or None if the driver has ended."""
    wanted = len(log.read_text().split()) + more
    assert wait_until(lambda: len(log.read_text().split()) >= wanted or not driver.is_alive(), 150)
    return int(log.read_text().split()[-1]) if driver.is_alive() else None


def play_round(number, place, address=None):
    """Returns how often each kind of harm was done."""
    dice, harm = random.Random(number), Counter()
    folder, log = place / "run", place / "log"
    log.touch()
    for last in [False] * dice.randint(1, 3) + [True]:
        workers = dice.choice([0, 0, 1, 2])
        driver = start_driver(number, folder, log, workers, address)
        try:
            if workers and (pid := wait_for_calls(log, dice.randint(1, 40), driver)):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
                    harm["worker kills"] += 1
            if last:
                driver.join(120)
                assert driver.exitcode == 0
            elif wait_for_calls(log, dice.randint(1, 120), driver):
                time.sleep(dice.uniform(0, 0.01))
                harm["driver kills"] += 1
        finally:
            driver.kill()
            driver.join()
        journal = folder / "calls.jsonl"
        if not last and journal.stat().st_size and dice.random() < 0.6:
            os.truncate(journal, journal.stat().st_size - dice.randint(1, 40))
            (folder / "checkpoint.draft").write_text('{"settings":')
            harm["torn writes"] += 1
    assert outcome(sdfl_dist.load(folder)) == outcome(solve(number, workers=0)), f"round {number}"
    return harm


if __name__ == "__main__":
    rounds, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # the drivers join over loopback
    import ray

    sdfl_dist.estimate(lambda x: 0, [0], 1, workers=1)  # starts the private Ray
    total, address = Counter(), ray.get_runtime_context().gcs_address
    for number in range(first, first + rounds):
        with tempfile.TemporaryDirectory() as place:
            total += play_round(number, Path(place), address)
    print(f"{rounds} rounds ended on the undisturbed result, after {dict(total)}")
