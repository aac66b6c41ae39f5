"""Kills workers and drivers and tears writes at random: `python tests/chaos.py ROUNDS [FIRST]`.

Each round must end on the result of an undisturbed run.
"""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from helpers import outcome, wait_until

import sdfl_dist


def simulate(x, rng):
    if log := os.environ.get("CHAOS_LOG"):
        time.sleep(0.002)
        with open(log, "a") as file:
            print(os.getpid(), file=file)
    if rng.random() < 0.03:
        raise RuntimeError("a sporadic failure")
    return np.sum((x - 1 + 0.3 * rng.normal(size=x.size)) ** 2)


def solve(number, **options):
    method = sdfl_dist.Paper() if number % 4 == 3 else sdfl_dist.Adaptive()
    options |= {"bounds": (0.1, 9), "integrality": [0, 1, 0], "budget": 300, "progress": False}
    return sdfl_dist.minimize(simulate, [5, 6, 7], method=method, rng=number, **options)


def start_driver(number, folder, workers, log):
    code = (
        "import chaos, sdfl_dist.store.folder as f; f.CHECKPOINT_SHARE = 0.1; "
        f"chaos.solve({number}, run_dir={str(folder)!r}, workers={workers})"
    )
    environment = os.environ | {"CHAOS_LOG": str(log), "PYTHONPATH": str(Path(__file__).parent)}
    return subprocess.Popen([sys.executable, "-c", code], env=environment)


def wait_for_calls(log, more, driver):
    """The process that made the last of them, or None if the driver has ended."""
    wanted = len(log.read_text().split()) + more
    assert wait_until(lambda: len(log.read_text().split()) >= wanted or driver.poll() is not None)
    return int(log.read_text().split()[-1]) if driver.poll() is None else None


def play_round(number, place):
    """Returns how often each kind of harm was done."""
    dice, harm = random.Random(number), Counter()
    folder, log = place / "run", place / "log"
    log.touch()
    for last in [False] * dice.randint(1, 3) + [True]:
        workers = dice.choice([0, 0, 1, 2])
        driver = start_driver(number, folder, workers, log)
        try:
            if workers and (pid := wait_for_calls(log, dice.randint(1, 40), driver)):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
                    harm["worker kills"] += 1
            if last:
                assert driver.wait(120) == 0
            elif wait_for_calls(log, dice.randint(1, 120), driver):
                time.sleep(dice.uniform(0, 0.01))
                harm["driver kills"] += 1
        finally:
            driver.kill()
            driver.wait()
        journal = folder / "calls.jsonl"
        if not last and journal.stat().st_size and dice.random() < 0.6:
            os.truncate(journal, journal.stat().st_size - dice.randint(1, 40))
            (folder / "checkpoint.draft").write_text('{"settings":')
            harm["torn writes"] += 1
    assert outcome(sdfl_dist.load(folder)) == outcome(solve(number, workers=0)), f"round {number}"
    return harm


if __name__ == "__main__":
    rounds, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    total = Counter()
    for number in range(first, first + rounds):
        with tempfile.TemporaryDirectory() as place:
            total += play_round(number, Path(place))
    print(f"{rounds} rounds ended on the undisturbed result, after {dict(total)}")
