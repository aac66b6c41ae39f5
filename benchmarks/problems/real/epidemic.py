"""EoN: contain an infection that enters a contact network with hubs.

Most introductions die out and a few sweep the network, so the cost has a heavy tail.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems.real import Variable, study

PEOPLE, TRANSMISSION, RECOVERY = 300, 0.5, 1.0
# In units of one illness. Finding the best-connected people costs more than a dose for anyone.
TARGETED_DOSE, RANDOM_DOSE, FULL_DISTANCING, TESTING = 0.6, 0.15, 120, 25


@cache
def _contacts() -> tuple[Any, list[int]]:
    """The network, and its people from the most contacts to the fewest."""
    import networkx

    graph = networkx.barabasi_albert_graph(PEOPLE, 3, seed=1)
    return graph, sorted(graph, key=graph.degree, reverse=True)


def cost(seed: int, hubs: int, coverage: float, distancing: float, testing: float) -> float:
    import EoN

    (graph, ranked), rng = _contacts(), np.random.default_rng(seed)
    luck, arrivals = rng.random(PEOPLE), rng.permutation(PEOPLE).tolist()
    immune = set(ranked[:hubs]) | set(np.flatnonzero(luck < coverage).tolist())
    _, _, _, recovered = EoN.fast_SIR(
        graph,
        TRANSMISSION * (1 - distancing),
        RECOVERY + testing,
        initial_infecteds=[person for person in arrivals if person not in immune][:3],
        initial_recovereds=sorted(immune),
        rng=rng,
    )
    doses = TARGETED_DOSE * hubs + RANDOM_DOSE * coverage * PEOPLE
    return (
        recovered[-1] - recovered[0] + doses + FULL_DISTANCING * distancing**2 + TESTING * testing
    )


PROBLEM = study(
    "epidemic",
    cost,
    600,
    hubs=Variable(2, 0, 100, whole=True),
    coverage=Variable(0.1, 0, 0.8),
    distancing=Variable(0.1, 0, 0.9),
    testing=Variable(0.05, 0.01, 10),
)
