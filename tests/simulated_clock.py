"""A run on simulated workers, whose time limit reads their clock."""

from unittest.mock import patch

from benchmarks.speed.virtual import Overheads, VirtualRunner, simulate_run


def simulate_timed_run(fun, x0, workers, length, **options):
    runners, begin = [], VirtualRunner.__init__
    with (
        patch.object(VirtualRunner, "__init__", lambda *a: runners.append(a[0]) or begin(*a)),
        patch("time.monotonic", lambda: runners[0].now if runners else 0.0),
    ):
        return simulate_run(fun, x0, workers, length, Overheads(driver_counts=False), **options)
