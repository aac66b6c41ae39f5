"""The simulators behind `run_folders/`. As a script, it makes the folders of today's format.

Run it only while that format is unreleased. A released format's folders are never made again.
"""

import json
import random
import shutil
import traceback
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from helpers import Recorder, bowl, run

from sdfl_dist import Paper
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


def make(name, fun, stop, **options):
    shutil.rmtree(folder := FOLDERS / f"format-2-{name}", ignore_errors=True)
    with last_checkpoint_after(2) as callback:
        model = Interrupted(fun).after(stop)
        run(model, **MIXED, run_dir=folder, callback=callback, progress=False, **options)
    (folder / "lock").unlink(missing_ok=True)


def without_folders(*error, whole=traceback.format_exception):
    return [line.replace(f"{Path(__file__).parent}/", "") for line in whole(*error)]


if __name__ == "__main__":
    with (
        patch("sdfl_dist.simulators.calls.HOST", "node"),
        patch("traceback.format_exception", without_folders),
    ):
        make("finished", flaky, None, budget=120)
        make("unfinished", flaky, 100, budget=200)
        make("paper", bowl, 120, budget=400, method=FEW_REPLICATIONS)
