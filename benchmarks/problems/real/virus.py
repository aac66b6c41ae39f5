"""Mesa: defend a network of computers, in its model of a virus on a network.

The virus either dies out at once or takes hold, so the output has two humps.
"""

from __future__ import annotations

import random

from benchmarks.problems.real import Variable, study

COMPUTERS, STEPS = 40, 25


def cost(seed: int, filtering: float, scanning: float, cleaning: float, patching: float) -> float:
    from mesa.examples.basic.virus_on_network.model import VirusOnNetwork, number_infected

    random.seed(seed)  # the example draws its graph from the global generator
    network = VirusOnNetwork(
        num_nodes=COMPUTERS,
        avg_node_degree=4,
        initial_outbreak_size=2,
        virus_spread_chance=0.4 * (1 - filtering),
        virus_check_frequency=scanning,
        recovery_chance=cleaning,
        gain_resistance_chance=patching,
        seed=seed,
    )
    infected = 0
    for _ in range(STEPS):
        network.step()
        infected += number_infected(network)
    defence = 2 / (1.05 - filtering) + 6 * scanning**2 + 5 * cleaning**2 + 4 * patching**2
    return infected / STEPS + defence


PROBLEM = study(
    "virus",
    cost,
    200,
    filtering=Variable(0.2, 0, 1),
    scanning=Variable(0.3, 0, 1),
    cleaning=Variable(0.3, 0, 1),
    patching=Variable(0.2, 0, 1),
)
