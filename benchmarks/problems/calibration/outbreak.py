"""EoN: an infection in a dormitory, from the reported cases and the number in bed.

Some outbreaks die out at once and the others peak on different days. So the outputs are strongly
correlated, no run looks like the mean, and a milder infection has less noise.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems.calibration import fit
from benchmarks.problems.calibration.markov import State, distributions
from benchmarks.problems.real import Variable

PEOPLE, FIRST_CASES = 40, 2
DAYS = np.arange(0, 31, 2)


@cache
def _contacts() -> Any:
    import networkx

    return networkx.complete_graph(PEOPLE)


def course(seed: int, contacts: float, days_ill: float, reported: float) -> np.ndarray:
    import EoN

    rng = np.random.default_rng(seed)
    times, susceptible, ill, _ = EoN.fast_SIR(
        _contacts(),
        contacts / PEOPLE,
        1 / days_ill,
        initial_infecteds=list(range(FIRST_CASES)),
        tmax=DAYS[-1],
        rng=rng,
    )
    last = np.searchsorted(times, DAYS, side="right") - 1
    return np.array([rng.binomial(-np.diff(susceptible[last]), reported), ill[last[1:]]])


def means(contacts: float, days_ill: float, reported: float) -> np.ndarray:
    def moves(s: int, i: int) -> list[tuple[State, float]]:
        return [((s - 1, i + 1), contacts * s * i / PEOPLE), ((s, i - 1), i / days_ill)]

    states, chances = distributions(moves, (PEOPLE - FIRST_CASES, FIRST_CASES), DAYS)
    susceptible, ill = (chances @ states).T
    return np.array([-reported * np.diff(susceptible), ill[1:]])


PROBLEM = fit(
    "outbreak",
    course,
    means,
    error=(0.3, 0.1),
    contacts=(0.45, Variable(1, 0.05, 2)),
    days_ill=(6, Variable(12, 1, 20)),
    reported=(0.6, Variable(0.3, 0.05, 1)),
)
