"""ngspice: the parts of a low-pass LC ladder, from a batch's mean gain at 100 frequencies.

The values span decades. Three parts vary from one unit to the next, so all the outputs' noise has
only three sources, and it peaks at the cut-off.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from benchmarks.problems.calibration import fit
from benchmarks.problems.real import Variable, ngspice

SOURCE, SPREAD = 600, 0.15  # ohms; the standard deviation of a part's logarithm
HERTZ = np.linspace(100, 10_000, 100)
NODES = 14  # of the quadrature over each part


def gains(seed: int, coil: float, inlet: float, outlet: float, load: float) -> np.ndarray:
    """In decibels."""
    coil, inlet, outlet = np.random.default_rng(seed).lognormal(
        np.log([coil, inlet, outlet]), SPREAD
    )
    netlist = f"""ladder
v1 in 0 dc 0 ac 1
r1 in mid {SOURCE}
c1 mid 0 {inlet}
l1 mid out {coil}
c2 out 0 {outlet}
r2 out 0 {load}
.end"""
    analysis = f"ac lin {HERTZ.size} {HERTZ[0]} {HERTZ[-1]}"
    return np.array(ngspice.sweep(netlist, analysis, "db(v(out))"))


def means(coil: float, inlet: float, outlet: float, load: float) -> np.ndarray:
    nodes, weights = hermegauss(NODES)
    factors, weights = np.exp(SPREAD * nodes), weights / weights.sum()
    s, coils, inlets, outlets = np.ix_(
        2j * np.pi * HERTZ, coil * factors, inlet * factors, outlet * factors
    )
    current = 1 / load + s * outlets  # through the coil, for one volt at the output
    middle = 1 + s * coils * current
    source = middle + SOURCE * (current + s * inlets * middle)
    return -20 * np.log10(np.abs(source)) @ weights @ weights @ weights


PROBLEM = fit(
    "ladder",
    gains,
    means,
    error=(0.3, 0.01),
    coil=(0.047, Variable(0.01, 1e-3, 1)),
    inlet=(68e-9, Variable(100e-9, 1e-9, 1e-6)),
    outlet=(150e-9, Variable(100e-9, 1e-9, 1e-6)),
    load=(1000, Variable(300, 50, 10_000)),
)
