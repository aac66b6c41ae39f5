"""Cantera: the Arrhenius law of an isomerisation that heats itself, from its conversion.

The furnace's temperature varies between runs, which shifts the whole curve, and more so the higher
the activation energy. The rate spans decades, and the curve is flat if it is far off either way.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy.constants import gas_constant
from scipy.integrate import solve_ivp

from benchmarks.problems.calibration import fit
from benchmarks.problems.real import Variable

KELVIN, DRIFT, ANALYSER_NOISE = 800, 8, 0.02
HEAT, HEAT_CAPACITY = 6, 0.1  # in kJ/mol and kJ/mol/K, alike for both isomers
SECONDS = np.linspace(1, 8, 8)
NODES = 181  # of the quadrature over the temperature; evenly spaced, as the runaway is sudden

MECHANISM = f"""
units: {{quantity: mol, energy: kJ}}
phases:
- {{name: gas, thermo: ideal-gas, kinetics: gas, species: all}}
species:
- name: ring
  composition: {{C: 3, H: 6}}
  thermo: {{model: constant-cp, h0: {HEAT}, cp0: {HEAT_CAPACITY}}}
- name: chain
  composition: {{C: 3, H: 6}}
  thermo: {{model: constant-cp, h0: 0, cp0: {HEAT_CAPACITY}}}
reactions:
- {{equation: ring => chain, rate-constant: {{A: 1, b: 0, Ea: 0}}}}
"""


@cache
def _gas() -> Any:
    import cantera

    return cantera.Solution(yaml=MECHANISM)


def _arrhenius(rate: float, energy: float, kelvin: np.ndarray | float) -> np.ndarray:
    """`rate` holds at the nominal temperature, and `energy` is in kJ/mol."""
    return rate * np.exp(1e3 * energy / gas_constant * (1 / KELVIN - 1 / kelvin))


def conversion(seed: int, rate: float, energy: float) -> np.ndarray:
    import cantera

    gas, rng = _gas(), np.random.default_rng(seed)
    law = cantera.ArrheniusRate(_arrhenius(rate, energy, np.inf), 0, 1e6 * energy)
    gas.modify_reaction(0, cantera.Reaction(equation="ring => chain", rate=law))
    gas.TPX = rng.normal(KELVIN, DRIFT), cantera.one_atm, "ring: 1"
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    network.rtol, network.atol = 1e-6, 1e-9
    readings = []
    for second in SECONDS:
        network.advance(second)
        readings.append(reactor.phase.Y[1])
    return rng.normal(readings, ANALYSER_NOISE)


def means(rate: float, energy: float) -> np.ndarray:
    nodes = np.linspace(-6, 6, NODES)
    weights = np.exp(-(nodes**2) / 2)

    # In the logarithm of what is left, the equation is not stiff.
    def speed(_: float, depth: np.ndarray) -> np.ndarray:
        warming = HEAT / HEAT_CAPACITY * -np.expm1(-np.maximum(depth, 0))
        return _arrhenius(rate, energy, KELVIN + DRIFT * nodes + warming)

    span, start = (0, SECONDS[-1]), np.zeros(NODES)
    depths = solve_ivp(speed, span, start, "DOP853", SECONDS, rtol=1e-8, atol=1e-10).y
    return weights @ -np.expm1(-depths) / weights.sum()


PROBLEM = fit(
    "furnace",
    conversion,
    means,
    error=(0.02, 0.03),
    budget=200,
    rate=(0.08, Variable(0.5, 1e-3, 10)),
    energy=(270, Variable(150, 50, 400)),
)
