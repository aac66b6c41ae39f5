"""SimPy: a help desk whose callers give up, from the numbers on the line and on hold.

The number of agents is whole, and trades off against their speed. The outputs are small counts.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.problems.calibration import fit
from benchmarks.problems.calibration.markov import State, distributions
from benchmarks.problems.real import Variable

LINES = 20  # a caller who finds them all in use is lost
HOURS = np.linspace(0.25, 3, 12)


def counts(seed: int, calls: float, handling: float, patience: float, agents: int) -> np.ndarray:
    import simpy

    rng, clock = np.random.default_rng(seed), simpy.Environment()
    desk = simpy.Resource(clock, agents)

    def caller(work: float, endurance: float) -> Iterator[Any]:
        with desk.request() as turn:
            if turn in (yield turn | clock.timeout(endurance)):
                yield clock.timeout(work)

    def arrivals() -> Iterator[Any]:
        while True:
            # Drawing all three for each caller keeps common seeds in step.
            pause, work, endurance = rng.exponential([1 / calls, handling, patience])
            yield clock.timeout(pause)
            if desk.count + len(desk.queue) < LINES:
                clock.process(caller(work, endurance))

    clock.process(arrivals())
    readings = []
    for hour in HOURS:
        clock.run(hour)
        readings.append((desk.count + len(desk.queue), len(desk.queue)))
    return np.transpose(readings)


def means(calls: float, handling: float, patience: float, agents: int) -> np.ndarray:
    def moves(n: int) -> list[tuple[State, float]]:
        leaving = min(n, agents) / handling + max(n - agents, 0) / patience
        return [((n + 1,), calls * (n < LINES)), ((n - 1,), leaving)]

    present, chances = distributions(moves, (0,), HOURS)
    return (chances @ np.hstack([present, np.maximum(present - agents, 0)])).T


PROBLEM = fit(
    "helpdesk",
    counts,
    means,
    error=(0.1, 0.08),
    calls=(8, Variable(5, 1, 15)),
    handling=(0.7, Variable(1, 0.1, 2)),
    patience=(1, Variable(0.3, 0.05, 10)),
    agents=(3, Variable(6, 1, 10, whole=True)),
)
