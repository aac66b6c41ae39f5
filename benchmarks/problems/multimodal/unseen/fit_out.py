"""SimPy: pick one of four firms for each of a shop's five trades, and the day to promise.

A faster or steadier firm pays only once the promise moves with it, and only on the critical path.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from benchmarks.problems.multimodal import Choice, design, even_draws
from benchmarks.problems.real import Variable

# Each firm's median days, the spread of their logarithm, and its price.
FIRMS = {
    "strip": {"a": (9, 0.3, 8), "b": (5, 0.2, 11), "c": (12, 0.15, 7), "d": (4, 0.5, 16)},
    "wire": {"a": (16, 0.4, 14), "b": (9, 0.15, 26), "c": (20, 0.2, 13), "d": (11, 0.2, 17)},
    "plumb": {"a": (7, 0.2, 19), "b": (18, 0.35, 9), "c": (10, 0.25, 12), "d": (13, 0.6, 10)},
    "glaze": {"a": (24, 0.3, 10), "b": (12, 0.2, 21), "c": (17, 0.15, 13), "d": (15, 0.5, 12)},
    "paint": {"a": (10, 0.35, 7), "b": (13, 0.2, 6), "c": (5, 0.3, 17), "d": (7, 0.15, 9)},
}
AFTER = {"wire": ["strip"], "plumb": ["strip"], "paint": ["wire", "plumb", "glaze"]}
RENT, LATE, OVERTIME = 1.3, 6.0, 1.2  # a day promised, a day late, and on the square of the pace
SHOPS = 3  # to a call


def _bill(end: ArrayLike, promise: float, pace: float, firms: dict[str, str]) -> float:
    price = sum(FIRMS[trade][firm][2] for trade, firm in firms.items())
    late = np.mean(np.maximum(np.asarray(end) / (1 + pace) - promise, 0))
    return price * (1 + OVERTIME * pace**2) + RENT * promise + LATE * late


def cost(seed: int, promise: float, pace: float, **firms: str) -> float:
    import simpy

    def work(env: simpy.Environment, before: list, days: float) -> Iterator[simpy.Event]:
        yield env.all_of(before)
        yield env.timeout(days)

    ends = []
    for luck in np.random.default_rng(seed).normal(size=(SHOPS, len(FIRMS))):
        env, jobs = simpy.Environment(), {}
        for trade, z in zip(FIRMS, luck, strict=True):
            median, spread, _ = FIRMS[trade][firms[trade]]
            before = [jobs[other] for other in AFTER.get(trade, ())]
            jobs[trade] = env.process(work(env, before, median * np.exp(spread * z)))
        env.run()
        ends.append(env.now)
    return _bill(ends, promise, pace, firms)


@cache
def _days(trade: str, firm: str) -> np.ndarray:
    median, spread, _ = FIRMS[trade][firm]
    return median * np.exp(spread * ndtri(even_draws(8192, 5)[list(FIRMS).index(trade)]))


def expected(promise: float, pace: float, **firms: str) -> float:
    strip, wire, plumb, glaze, paint = (_days(trade, firms[trade]) for trade in FIRMS)
    return _bill(np.maximum(strip + np.maximum(wire, plumb), glaze) + paint, promise, pace, firms)


PROBLEM = design(
    "fit-out",
    expected,
    cost,
    budget=250,
    **{trade: Choice("a", list(firms)) for trade, firms in FIRMS.items()},
    promise=Variable(40, 10, 60),
    pace=Variable(0.05, 0, 0.6),
)
