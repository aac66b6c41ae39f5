"""ngspice: the stage of `amplifier` at the least current that gives enough gain and headroom.

Every part spans decades, and the start has too little gain.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.constrained import averaged, constrained
from benchmarks.problems.goal import Constraint, Goal, Outputs
from benchmarks.problems.real import amplifier, ngspice
from benchmarks.problems.simulations import RESERVED_SEED

PARTS = ("r1", "r2", "rc", "re", "ce")
BUILDS = 200


def build(x: np.ndarray, seed: int) -> Outputs:
    netlist = amplifier.built(seed, dict(zip(PARTS, x.tolist(), strict=True)))
    amps, headroom, gain = ngspice.measure(
        netlist,
        ("op", "-i(vcc)"),
        ("op", "v(collector) - v(emitter)"),
        ("ac lin 1 1k 1k", "db(v(out))"),
    )
    return {"milliamps": 1e3 * amps, "headroom": headroom, "gain": gain}


PROBLEM = constrained(
    "frugal-amplifier",
    build,
    lambda x: averaged([build(x, RESERVED_SEED + h) for h in range(BUILDS)]),
    Goal(
        PARTS,
        "milliamps + 1e4 * ce",
        [Constraint("gain >= 42", 0.04, 0.1), Constraint("headroom >= 4", 0.02, 0.1)],
    ),
    x0=[47e3, 10e3, 2.2e3, 1e3, 10e-6],
    bounds=([1e3, 1e3, 100, 100, 1e-7], [1e6, 1e6, 100e3, 10e3, 1e-3]),
    minimiser=[1e6, 84693, 53016, 1940.7, 3.097e-6],
    exact=False,
)
