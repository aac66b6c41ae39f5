"""Ciw: the least wages at which a call centre answers 80% of its calls within 20 seconds.

The staff are whole, the objective has no noise, and the constraint is a ratio of means. A call
simulates the first quarter of an hour of each of three shifts.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc

from benchmarks.problems.constrained import constrained
from benchmarks.problems.goal import Constraint, Goal, Outputs

MINUTES, TALK, IN_TIME = 15, 6, 1 / 3
CALLS = {"early": 10, "midday": 20, "late": 14}  # expected in those minutes
MOST_CALLERS = 70  # far more than ever come


def day(x: np.ndarray, seed: int) -> Outputs:
    import ciw

    rng, answered, offered = np.random.default_rng(seed), 0, 0
    for agents, calls in zip(x, CALLS.values(), strict=True):
        # Drawn beforehand, so that one seed brings the same callers whatever the staff.
        gaps, talks = (rng.exponential(mean, MOST_CALLERS) for mean in (MINUTES / calls, TALK))
        callers = int(np.sum(gaps.cumsum() < MINUTES))
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([*gaps[:callers].tolist(), np.inf])],
            service_distributions=[ciw.dists.Sequential(talks.tolist())],
            number_of_servers=[int(agents)],
        )
        shift = ciw.Simulation(network)
        shift.simulate_until_max_time(MINUTES + IN_TIME)
        talking = [c for c in shift.nodes[1].all_individuals if c.server]
        waits = [record.waiting_time for record in shift.get_all_records()]
        waits += [caller.service_start_date - caller.arrival_date for caller in talking]
        answered += sum(wait <= IN_TIME for wait in waits)
        offered += callers
    return {"answered": answered, "offered": offered}


@cache
def _answered(agents: int, calls: int) -> float:
    """The exact mean, from the time that an M/M/c queue spends at each length."""
    present, rate = np.arange(MOST_CALLERS), calls / MINUTES
    flow = np.diag(np.full(MOST_CALLERS - 1, rate), 1)
    flow += np.diag(np.minimum(present[1:], agents) / TALK, -1)
    flow -= np.diag(flow.sum(axis=1))
    ahead = present - agents + 1
    in_time = np.where(ahead > 0, gammainc(np.maximum(ahead, 1), agents * IN_TIME / TALK), 1)
    # One more column makes the exponential integrate over time.
    system = np.block([[flow, rate * in_time[:, None]], [np.zeros(MOST_CALLERS + 1)]])
    return float(expm(MINUTES * system)[0, -1])


def _means(x: np.ndarray) -> Outputs:
    answered = sum(map(_answered, map(int, x), CALLS.values()))
    return {"answered": answered, "offered": sum(CALLS.values())}


PROBLEM = constrained(
    "call-centre",
    day,
    _means,
    Goal(
        list(CALLS),
        "60 * early + 66 * midday + 78 * late",
        [
            Constraint("answered / offered >= 0.8", 4873),
            Constraint("early + midday + late <= 40", 68),
        ],
    ),
    x0=[12, 12, 12],
    bounds=(1, 30),
    minimiser=[5, 9, 5],
    whole=True,
)
