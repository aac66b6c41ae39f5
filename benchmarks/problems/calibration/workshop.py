"""Ciw: a repair shop whose inspector sends some jobs back, from the jobs at both stations.

The number of benches is whole. The inspector is nearly overloaded, so the counts wander widely.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.calibration import fit
from benchmarks.problems.calibration.markov import State, distributions
from benchmarks.problems.real import Variable

ROOM = 15  # jobs in the whole shop
HOURS = np.linspace(0.5, 4, 8)


def counts(
    seed: int, jobs: float, repairs: float, checks: float, rework: float, benches: int
) -> np.ndarray:
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(jobs), None],
        service_distributions=[ciw.dists.Exponential(repairs), ciw.dists.Exponential(checks)],
        routing=[[0.0, 1.0], [rework, 0.0]],
        number_of_servers=[benches, 1],
        system_capacity=ROOM,
    )
    ciw.seed(seed)
    shop = ciw.Simulation(network, tracker=ciw.trackers.NodePopulation())
    shop.simulate_until_max_time(HOURS[-1])
    times, states = zip(*shop.statetracker.history, strict=True)
    return np.array(states)[np.searchsorted(times, HOURS, side="right") - 1].T


def means(jobs: float, repairs: float, checks: float, rework: float, benches: int) -> np.ndarray:
    def moves(broken: int, mended: int) -> list[tuple[State, float]]:
        checking = checks * (mended > 0)
        return [
            ((broken + 1, mended), jobs * (broken + mended < ROOM)),
            ((broken - 1, mended + 1), repairs * min(broken, benches)),
            ((broken + 1, mended - 1), checking * rework),
            ((broken, mended - 1), checking * (1 - rework)),
        ]

    states, chances = distributions(moves, (0, 0), HOURS)
    return (chances @ states).T


PROBLEM = fit(
    "workshop",
    counts,
    means,
    error=(0.1, 0.08),
    budget=200,
    jobs=(3, Variable(5, 0.5, 8)),
    repairs=(1.5, Variable(0.8, 0.2, 6)),
    checks=(2.5, Variable(4, 0.5, 8)),
    rework=(0.3, Variable(0.1, 0, 0.8)),
    benches=(2, Variable(4, 1, 6, whole=True)),
)
