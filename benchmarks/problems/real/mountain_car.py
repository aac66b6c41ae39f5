"""Gymnasium: a controller that rocks MountainCarContinuous out of its valley, from a random start.

A start that misses the flag loses the whole prize, and thrifty controllers miss it more often.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from benchmarks.problems.real import Variable, study

STEPS, BOTTOM = 160, -0.52


@cache
def _environment() -> Any:
    import gymnasium

    return gymnasium.make("MountainCarContinuous-v0").unwrapped


def cost(seed: int, power: float, momentum: float, slope: float, bias: float) -> float:
    environment, total = _environment(), 100.0
    state, _ = environment.reset(seed=seed, options={"low": -0.9, "high": -0.1})
    for _ in range(STEPS):
        position, velocity = state.tolist()
        push = power * math.tanh(momentum * velocity + slope * (position - BOTTOM) + bias)
        state, reward, arrived, *_ = environment.step([push])
        total -= reward
        if arrived:
            break
    return total


PROBLEM = study(
    "mountain-car",
    cost,
    200,
    power=Variable(0.9, 0.1, 1),
    momentum=Variable(20, 0, 200),
    slope=Variable(0.5, -3, 3),
    bias=Variable(0.3, -1, 1),
)
