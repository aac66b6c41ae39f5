import time

import numpy as np
import psutil
import pytest

import sdfl_dist

noise_free = pytest.mark.filterwarnings("ignore:All replications")
both_methods = pytest.mark.parametrize(
    "method", [sdfl_dist.Adaptive(), sdfl_dist.Paper()], ids=["adaptive", "paper"]
)


def bowl(x, rng):
    """Lowest at (1, ..., 1); part of the noise cancels between paired points."""
    return np.sum((x - 1 + 0.1 * rng.normal(size=x.size)) ** 2)


def own_noise(x, seed):
    """A generator that is repeatable, but shares nothing between points."""
    return np.random.default_rng([seed, *x.view(np.uint32)])


def run(fun, x0, **options):
    return sdfl_dist.minimize(fun, x0, **{"workers": 0, "rng": 1, "budget": 400} | options)


def fingerprint(result):
    """Every field, exactly."""
    with np.printoptions(floatmode="unique"):
        return repr(dict(result))


class Recorder:
    """A simulator that keeps its own account of the calls."""

    def __init__(self, fun=bowl):
        self.fun, self.points, self.seeds = fun, [], []

    def __call__(self, x, seed, rng):
        self.points.append(x.copy())
        self.seeds.append(seed)
        return self.fun(x, rng)


def outcome(result):
    """All that a disturbance must leave unchanged."""
    notes = [note for note in result.notes if "outside the budget" not in note]
    advice = bool(result.advice)  # its wording depends on whether the run has a folder
    return fingerprint(dict(result, nrerun=0, nunused=0, notes=notes, advice=advice))


def wait_until(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < give_up:
        time.sleep(0.01)
    return met


def alive(pids):
    """Those of the processes that do not end soon."""

    def running(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_until(lambda: not any(map(running, pids)), 30)
    return list(filter(running, pids))


def program(folder, body, name="sim.sh"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{body}\n")
    (folder / name).chmod(0o755)


def values(command, point=(1.5,), count=1, names=("a",), **options):
    options = {"workers": 0, "rng": 1, "progress": False} | options
    return sdfl_dist.estimate(command, point, count, names=names, **options).values[0].tolist()
