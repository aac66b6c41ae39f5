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

from sdfl_dist import Paper, Study, calibrate, estimate, load, select, tradeoff
from sdfl_dist.cli.terminal import as_json
from sdfl_dist.driver.reuse import sources
from sdfl_dist.store import run_folder as store

FOLDERS = Path(__file__).parent / "run_folders"
SHOWN = Path(__file__).parent / "store/shown.json"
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


def curve(fun, **options):
    objectives = {"cost": "min", "quantile(load, 0.6)": "min"}
    box = {"bounds": [(0.5, 6), (0, 9), (2, 2), (-4, 6)], "points": 3, "overlap": 1}
    return tradeoff(fun, objectives=objectives, **MIXED | box, workers=0, rng=1, **options)


def race(fun, callback=None, **options):
    return select(fun, DESIGNS, objective="cost", constraints="load <= 4.5", **HERE, **options)


def table(fun, budget, callback=None, **options):
    return estimate(fun, DESIGNS, budget // len(DESIGNS), objective="cost", **HERE, **options)


HERE = {"workers": 0, "rng": 1}
DESIGNS = {
    "best": [1, 1, 2, 1],
    "tie": [1.001, 1, 2, 1],
    "=far": [3, 1, 2, 1],
    "low": [0.5, 1, 2, 1],
}
PLAIN = partial(run, **MIXED)
CONSTRAINED = partial(PLAIN, objective="cost", constraints=["load <= 2", "x[1] + x[3] >= 1"])
CHOICES = partial(
    run,
    x0=[4, 2, 2, 5],
    bounds=[(0.1, 6), None, (2, 2), (-4, 6)],
    choices={"x[1]": ["fifo", "=lifo", None]},
    starts=2,
)
RISK = partial(PLAIN, objective="cvar(cost, 0.7)", constraints=["prob(load > 6) <= 0.5"])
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
    f"format-{number}-{kind}{end}": how
    for number in (2, 3)
    for kind, how in {
        "": (flaky, PLAIN),
        "constrained-": (with_load, CONSTRAINED),
        "calibration-": (echo, fit),
        "choices-": (flaky, CHOICES),
    }.items()
    for end in ("finished", "unfinished")
}
RUNS |= {
    "format-3-paper": RUNS["format-2-paper"],
    "format-3-killed-in-estimate": (flaky, PLAIN),
    "format-3-killed-in-extension": (flaky, PLAIN),
    "format-3-risk-unfinished": (with_load, RISK),
    "format-3-overlap-unfinished": (flaky, partial(PLAIN, overlap=1)),
    "format-3-reuse-unfinished": (flaky, PLAIN),
    "format-3-asked": (flaky, PLAIN),
}
# The same for those whose result is a table.
TABLES = {
    f"format-3-{kind}-{end}": (with_load, solve)
    for kind, solve in {"tradeoff": curve, "select": race, "estimate": table}.items()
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


def make(name, *sittings, **options):
    """Each sitting has the calls after which it is interrupted, and its budget."""
    if not (folder := FOLDERS / f"format-{store.FORMAT}-{name}").exists():
        fun, solve = (RUNS | TABLES)[folder.name]
        for stop, budget in sittings:
            with last_checkpoint_after(2) as callback:
                simulator = Interrupted(fun).after(stop)
                solve(simulator, budget=budget, run_dir=folder, callback=callback, **options)
        keep(folder)


def make_asked():
    """Its second round has been handed out, and a part of it told."""
    if not (folder := FOLDERS / f"format-{store.FORMAT}-asked").exists():
        with Study(**MIXED, budget=200, rng=1, run_dir=folder) as study:
            for part in (slice(None), slice(None), slice(5)):
                for call in study.ask()[part]:
                    study.tell(call.id, bowl(call.x, np.random.default_rng(call.seed)))
        keep(folder)


def keep(folder):
    """With what it shows now, which later releases must show too."""
    for name in ("lock", "lease", "turn"):
        (folder / name).unlink(missing_ok=True)
    shown = json.loads(SHOWN.read_text()) | {folder.name: fields_of(load(folder))}
    rows = (f"{json.dumps(name)}: {json.dumps(fields)}" for name, fields in shown.items())
    SHOWN.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def fields_of(result):
    return json.loads(as_json(result.as_fields() if hasattr(result, "table") else dict(result)))


def without_folders(*error, whole=traceback.format_exception):
    return [line.replace(f"{Path(__file__).parent}/", "") for line in whole(*error)]


def without_path(name, *fields, source=sources.Source):
    return source(Path(name).name, *fields)


if __name__ == "__main__":
    with (
        patch("sdfl_dist.simulators.calls.HOST", "node"),
        patch("traceback.format_exception", without_folders),
        patch.object(sources, "Source", without_path),
    ):
        make("finished", (None, 120))
        make("unfinished", (100, 200))
        make("paper", (120, 400))
        make("killed-in-estimate", (116, 120))
        make("killed-in-extension", (None, 100), (60, 300))
        for kind in ("constrained", "calibration", "choices"):
            make(f"{kind}-finished", (None, 120))
            make(f"{kind}-unfinished", (130, 200))
        for kind in ("tradeoff", "select", "estimate"):
            make(f"{kind}-finished", (None, 80))
            make(f"{kind}-unfinished", (50, 120))
        make("risk-unfinished", (70, 200))
        make("overlap-unfinished", (70, 200))
        make("reuse-unfinished", (50, 200), reuse=[FOLDERS / "format-2-finished"])
        make_asked()
