"""The simulators behind `run_folders/`. As a script, it makes the folders that are missing.

A released format's folders are never made again.
"""

import json
import random
import traceback
from collections import Counter
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from helpers import Recorder, bowl, run

from sdfl_dist import Paper, calibrate
from sdfl_dist.store import run_folder as store

FOLDERS = Path(__file__).parent / "run_folders"
MIXED = {
    "x0": [4, 3, 2, 5],
    "bounds": [(0.1, None), (0, 9), (2, 2), (None, None)],
    "integrality": [0, 1, 0, 0],
}
NEVER = 1e-12  # as the share of the time for checkpoints
FEW_REPLICATIONS = Paper(c=1, eps_f=0.1, variance=1e-4)


def flaky(x, rng):
    if rng.random() < (0.5 if x[0] > 4.5 else 0.05):
        raise ValueError('=no "luck"')
    return bowl(x, rng)


def portable_bowl(x, seed):
    """Gives the same bits with any processor and any release of Python or NumPy."""
    dice, total = random.Random(seed), 0.0
    for value in x.tolist():
        miss = value - 1 + 0.2 * (dice.random() - 0.5)
        total += miss * miss
    return total


def with_load(x, rng):
    return {"cost": flaky(x, rng), "load": 4 / x[0] + 0.1 * rng.normal()}


def echo(x, rng):
    return {"level": x[0] + 0.1 * rng.normal(), "curve": x[1:] + 0.1 * rng.normal(size=3)}


def fit(fun, **options):
    data = {"level": 1.0, "curve": [1.0, np.nan, 1.0]}
    return calibrate(fun, target=data, sigma=0.1, **MIXED, workers=0, rng=1, **options)


PLAIN = partial(run, **MIXED)
CONSTRAINED = partial(PLAIN, objective="cost", constraints=["load <= 2", "x[1] + x[3] >= 1"])
CHOICES = partial(
    run,
    x0=[4, 2, 2, 5],
    bounds=[(0.1, 6), None, (2, 2), (-4, 6)],
    choices={"x[1]": ["fifo", "=lifo", None]},
    starts=2,
)
# For each folder, its simulator and the call that made it.
RUNS = {
    "format-1-finished": (flaky, PLAIN),
    "format-1-unfinished": (flaky, PLAIN),
    "format-1-killed": (flaky, PLAIN),
    "format-1-killed-in-estimate": (flaky, PLAIN),
    "format-1-paper": (flaky, partial(PLAIN, method=Paper())),
    "format-1-killed-paper": (bowl, partial(PLAIN, method=FEW_REPLICATIONS)),
    "format-2-paper": (bowl, partial(PLAIN, method=FEW_REPLICATIONS)),
    "format-2-killed-in-estimate": (flaky, PLAIN),
    "format-2-killed-in-extension": (flaky, PLAIN),
} | {
    f"format-2-{kind}{end}": how
    for kind, how in {
        "": (flaky, PLAIN),
        "constrained-": (with_load, CONSTRAINED),
        "calibration-": (echo, fit),
        "choices-": (flaky, CHOICES),
    }.items()
    for end in ("finished", "unfinished")
}


class Interrupted(Recorder):
    """Presses Ctrl-C after so many calls."""

    def __init__(self, fun=bowl):
        super().__init__(fun)
        self.after(None)

    def after(self, calls):
        self.left = calls
        return self

    def __call__(self, x, seed, rng):
        if self.left == 0:
            raise KeyboardInterrupt
        self.left = self.left and self.left - 1
        return super().__call__(x, seed, rng)


def files(folder):
    return {
        file.name: file.read_bytes()
        for file in folder.iterdir()
        if file.name not in ("lock", "lease")
    }


def lines(file):
    return list(map(json.loads, file.read_text().splitlines()))


def repeated_calls(folder):
    """How many calls had the point and seed of an earlier one. One checks the seed."""
    times = Counter((*row["x"], row["seed"]) for row in lines(folder / "calls.jsonl"))
    return times.total() - len(times)


@contextmanager
def last_checkpoint_after(sweeps):
    """Gives the run's callback."""

    def callback(intermediate_result):
        if intermediate_result.nit == sweeps:
            store.CHECKPOINT_SHARE = NEVER

    with patch.object(store, "CHECKPOINT_SHARE", np.inf if sweeps else NEVER):
        yield callback


def make(name, *sittings):
    """Each sitting has the calls after which it is interrupted, and its budget."""
    if not (folder := FOLDERS / f"format-{store.FORMAT}-{name}").exists():
        fun, solve = RUNS[folder.name]
        for stop, budget in sittings:
            with last_checkpoint_after(2) as callback:
                simulator = Interrupted(fun).after(stop)
                solve(simulator, budget=budget, run_dir=folder, callback=callback)
        (folder / "lock").unlink(missing_ok=True)


def without_folders(*error, whole=traceback.format_exception):
    return [line.replace(f"{Path(__file__).parent}/", "") for line in whole(*error)]


if __name__ == "__main__":
    with (
        patch("sdfl_dist.simulators.calls.HOST", "node"),
        patch("traceback.format_exception", without_folders),
    ):
        make("finished", (None, 120))
        make("unfinished", (100, 200))
        make("paper", (120, 400))
        make("killed-in-estimate", (116, 120))
        make("killed-in-extension", (None, 100), (60, 300))
        for kind in ("constrained", "calibration", "choices"):
            make(f"{kind}-finished", (None, 120))
            make(f"{kind}-unfinished", (130, 200))
