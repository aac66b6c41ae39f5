"""SimPy: how to run and maintain a pump whose bearing first gets a defect and then fails.

Each policy has an interval of its own: inspections pay when frequent, replacements when rare.
Costs are discounted, so that the renewal equation gives their mean.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from benchmarks.problems.multimodal import Choice, design
from benchmarks.problems.real import Variable

PUMPS = 3  # to a call
RATE, YEARS = 0.15, 70  # what lies beyond the horizon is discounted to nothing
SHAPE, WARNING = 2.0, 0.35  # of the years to a defect; mean years from there to the failure
REPLACEMENT, FAILURE, INSPECTION, PRICE_A_KILONEWTON = 2.0, 22.0, 0.3, 0.12
LOST_OUTPUT = 40.0  # a year, for a pump that stands still
# What a grease does to the life and to the warning, and its price a year.
GREASES = {"lithium": (1.0, 1.0, 0.3), "synthetic": (1.35, 0.6, 1.2), "graphite": (0.85, 1.8, 0.6)}
QUANTILES = (-np.log1p(-(np.arange(8192) + 0.5) / 8192)) ** (1 / SHAPE)


def _terms(grease: str, rating: float, speed: float) -> tuple[float, float, float, float]:
    """The life's scale, the mean warning, a bearing's price and the running cost a year."""
    life, warning, price = GREASES[grease]
    return (
        1.6 * life * (rating / 30) ** 0.8 / speed**2.5,
        WARNING * warning / speed,
        REPLACEMENT + PRICE_A_KILONEWTON * rating**2 / 30,
        price + LOST_OUTPUT * math.exp(-1.5 * speed),
    )


def cost(
    seed: int, policy: str, interval: float, grease: str, rating: float, speed: float
) -> float:
    import simpy

    scale, warning, bearing, running = _terms(grease, rating, speed)
    rng, env, bills = np.random.default_rng(seed), simpy.Environment(), []

    def pay(amount: float) -> None:
        bills.append(amount * math.exp(-RATE * env.now))

    def serve() -> Iterator[simpy.Event]:
        defect = scale * rng.weibull(SHAPE)
        failure, age = defect + rng.exponential(warning), 0.0
        for visit in itertools.count(1) if policy != "run to failure" else ():
            if visit * interval >= failure:
                break
            yield env.timeout(interval)
            age = visit * interval
            if policy == "replace":
                return
            pay(INSPECTION)
            if age >= defect:
                return
        yield env.timeout(failure - age)
        pay(FAILURE)

    def pump() -> Iterator[simpy.Event]:
        while True:
            yield from serve()
            pay(bearing)

    for _ in range(PUMPS):
        env.process(pump())
    env.run(YEARS)
    return running + RATE * sum(bills) / PUMPS


def expected(policy: str, interval: float, grease: str, rating: float, speed: float) -> float:
    scale, warning, bearing, running = _terms(grease, rating, speed)
    defect = scale * QUANTILES
    clean = np.floor(defect / interval)  # visits before the defect
    due = {"run to failure": np.inf, "replace": interval, "inspect": (clean + 1) * interval}[policy]
    exposed = np.maximum(due - defect, 0)
    # The discount at the end of a bearing's service, for each way that it can end.
    planned = np.exp(-RATE * due - exposed / warning)
    failed = np.exp(-RATE * defect) * -np.expm1(-(RATE + 1 / warning) * exposed)
    failed /= 1 + RATE * warning
    bills = bearing * (planned + failed) + FAILURE * failed
    if policy == "inspect":
        visits = -np.expm1(-RATE * interval * clean) / np.expm1(RATE * interval)
        bills += INSPECTION * (visits + planned)
    return running + RATE * bills.mean() / (1 - np.mean(planned + failed))


PROBLEM = design(
    "pump",
    expected,
    cost,
    budget=250,
    policy=Choice("replace", ["replace", "run to failure", "inspect"]),
    interval=Variable(1.2, 0.1, 3),
    grease=Choice("lithium", list(GREASES)),
    rating=Choice(20, [14, 20, 27, 35, 48, 62]),
    speed=Variable(1.0, 0.6, 1.6),
)
