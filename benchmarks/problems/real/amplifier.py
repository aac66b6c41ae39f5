"""ngspice: the most gain from a common-emitter stage built of 5% parts.

Every part spans decades. The gain rises with the collector's load until the transistor saturates,
and then falls off a cliff whose place varies from one build to the next.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.real import Variable, ngspice, study

NETLIST = """common-emitter stage
vcc vcc 0 12
vin in 0 dc 0 ac 1
rsource in a 200
cin a base 10u
r1 vcc base {r1}
r2 base 0 {r2}
rc vcc collector {rc}
re emitter 0 {re}
ce emitter 0 {ce}
q1 collector base emitter small
cout collector out 10u
rload out 0 47k
.model small npn (is=1e-14 bf={beta} vaf=100 rb=20 ikf=0.1 cje=10p cjc=4p)
.temp {celsius}
.end"""
DB_PER_MILLIAMP, DB_PER_MILLIFARAD = 1.0, 10.0  # what the battery and the board's area are worth


def built(seed: int, nominal: dict[str, float]) -> str:
    """The netlist of one build."""
    rng = np.random.default_rng(seed)
    parts = {name: value * rng.uniform(0.95, 1.05) for name, value in nominal.items()}
    return NETLIST.format(**parts, beta=200 * rng.lognormal(0, 0.3), celsius=rng.uniform(0, 60))


def loss(seed: int, **nominal: float) -> float:
    netlist = built(seed, nominal)
    amps, gain = ngspice.measure(netlist, ("op", "-i(vcc)"), ("ac lin 1 1k 1k", "db(v(out))"))
    return 1e3 * (DB_PER_MILLIAMP * amps + DB_PER_MILLIFARAD * nominal["ce"]) - gain


PROBLEM = study(
    "amplifier",
    loss,
    500,
    r1=Variable(100e3, 1e3, 1e6),
    r2=Variable(10e3, 1e3, 1e6),
    rc=Variable(1e3, 100, 100e3),
    re=Variable(1e3, 10, 10e3),
    ce=Variable(1e-6, 1e-7, 1e-3),
)
