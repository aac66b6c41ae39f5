"""Mesa: stock a reserve in its model of wolves, sheep and grass, for the most wolves.

Too many wolves eat all the sheep and then starve, so the best settings lie beside a collapse.
"""

from __future__ import annotations

from benchmarks.problems.real import Variable, study

SIDE, SHEEP, STEPS = 7, 16, 25
A_WOLF, FODDER, EXTINCTION = 0.2, 0.1, 4.0


def loss(seed: int, wolves: int, breeding: float, lambing: float, fodder: float) -> float:
    from mesa.examples.advanced.wolf_sheep.agents import Sheep, Wolf
    from mesa.examples.advanced.wolf_sheep.model import WolfSheep
    from mesa.experimental.devs import ABMSimulator

    reserve = WolfSheep(
        width=SIDE,
        height=SIDE,
        initial_sheep=SHEEP,
        initial_wolves=wolves,
        sheep_reproduce=lambing,
        wolf_reproduce=breeding,
        wolf_gain_from_food=8,
        grass_regrowth_time=10,
        sheep_gain_from_food=fodder,
        seed=seed,
        simulator=(clock := ABMSimulator()),
    )
    pack = 0
    for _ in range(STEPS):
        clock.run_for(1)
        pack += len(reserve.agents_by_type[Wolf])
    died_out = not (len(reserve.agents_by_type[Wolf]) and len(reserve.agents_by_type[Sheep]))
    return A_WOLF * wolves + FODDER * fodder + EXTINCTION * died_out - pack / STEPS


PROBLEM = study(
    "wolves",
    loss,
    200,
    budget=200,
    wolves=Variable(6, 1, 20, whole=True),
    breeding=Variable(0.03, 0, 0.3),
    lambing=Variable(0.08, 0, 0.3),
    fodder=Variable(3, 1, 10),
)
