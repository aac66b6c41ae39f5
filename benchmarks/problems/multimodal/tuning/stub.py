"""ngspice: match an antenna to a 50 ohm feed with one shorted stub, over a band.

The match repeats every half wave along both cables, but the solutions differ in bandwidth.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from benchmarks.problems.multimodal import STARTS, design, even_draws
from benchmarks.problems.real import Variable, ngspice

NETLIST = """single-stub match
vin source 0 dc 0 ac 1
rfeed source tee {feed}
tstub tee 0 short 0 z0={ohms} td={stub}
rshort short 0 1u
tline tee 0 antenna 0 z0={feed} td={line}
rantenna antenna a {r}
lantenna a b {inductance}
cantenna b 0 {c}
.end"""
FEED, CENTRE = 50, 100e6
BAND = np.linspace(94e6, 106e6, 5)
# The antenna's resistance, inductance and capacitance, and the cable's delay.
NOMINAL, SPREAD = np.array([18, 100e-9, 27e-12, 1 / CENTRE]), np.array([0.2, 0.06, 0.06, 0.015])


def reflected(seed: int, line: float, stub: float, ohms: float) -> float:
    """The percentage of the power that one build sends back. Lengths are in wavelengths."""
    r, inductance, c, delay = NOMINAL * np.random.default_rng(seed).lognormal(0, SPREAD)
    netlist = NETLIST.format(
        feed=FEED, ohms=ohms, stub=stub * delay, line=line * delay, r=r, inductance=inductance, c=c
    )
    analysis = f"ac lin {BAND.size} {BAND[0]} {BAND[-1]}"
    return 100 * np.mean(np.square(ngspice.sweep(netlist, analysis, "mag(2 * v(tee) - 1)")))


def expected(line: float, stub: float, ohms: float) -> float:
    r, inductance, c, delay = NOMINAL[:, None] * np.exp(
        SPREAD[:, None] * ndtri(even_draws(1024, 4))
    )
    omega = 2 * np.pi * BAND[:, None]
    load = (r + 1j * (omega * inductance - 1 / (omega * c))) / FEED
    turn = 1j * np.tan(omega * delay * line)
    admittance = (1 + load * turn) / (load + turn) - 1j * FEED / ohms / np.tan(omega * delay * stub)
    return 100 * np.mean(np.abs((1 - admittance) / (1 + admittance)) ** 2)


PROBLEM = design(
    "stub",
    expected,
    reflected,
    budget=200,
    starts=STARTS,
    line=Variable(0.65, 0.02, 0.8),
    stub=Variable(0.68, 0.02, 0.8),
    ohms=Variable(50, 25, 120),
)
