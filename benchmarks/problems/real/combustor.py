"""Cantera: a small, cool and complete hydrogen flame in a stirred reactor with an unsteady feed.

The residence time spans decades. Too short, too lean or too cold, and the flame blows out: a cliff
with a plateau behind it.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems.real import Variable, study

LINER_KELVIN = 1300  # above this the liner wears


@cache
def _gas(role: str) -> Any:
    """One for each role, as it holds a state."""
    import cantera

    return cantera.Solution("h2o2.yaml", transport_model=None)


def cost(seed: int, equivalence: float, seconds: float, inlet: float, bar: float) -> float:
    import cantera

    mixture, flow, heat = np.random.default_rng(seed).normal(size=3)
    fresh, burning = _gas("fresh"), _gas("burning")
    moles = {"H2": 2 * equivalence * np.exp(0.05 * mixture), "O2": 1, "N2": 3.76}
    fresh.TPX = burning.TPX = inlet + 15 * heat, 1e5 * bar, moles
    fuel, residence = fresh.Y[fresh.species_index("H2")], seconds * np.exp(0.2 * flow)
    burning.equilibrate("HP")  # lit at the start
    reactor = cantera.IdealGasReactor(burning, clone=False)
    feed, exhaust = (cantera.Reservoir(fresh, clone=False) for _ in range(2))
    supply = cantera.MassFlowController(feed, reactor, mdot=reactor.mass / residence)
    cantera.PressureController(reactor, exhaust, primary=supply, K=0.01)
    network = cantera.ReactorNet([reactor])
    network.rtol, network.atol = 1e-5, 1e-11
    try:
        network.advance(15 * residence)
    except cantera.CanteraError:  # about one call in 10,000 needs more care: go on from there
        network.rtol, network.atol = 1e-9, 1e-15
        network.reinitialize()
        network.advance(15 * residence)
    unburnt = reactor.Y[burning.species_index("H2")] / fuel
    wear = (max(0, reactor.T - LINER_KELVIN) / 150) ** 2
    plant = 3 * (1e3 * seconds / (bar * equivalence)) ** 0.5 + 0.5 * bar + (inlet - 300) / 80
    return 100 * unburnt + wear + plant


PROBLEM = study(
    "combustor",
    cost,
    500,
    equivalence=Variable(0.7, 0.1, 1),
    seconds=Variable(0.01, 1e-5, 0.1),
    inlet=Variable(400, 300, 900),
    bar=Variable(2, 1, 20),
)
