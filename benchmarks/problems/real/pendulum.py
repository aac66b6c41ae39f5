"""Gymnasium: a controller that swings Pendulum up from a random start, and then holds it.

Each start has its own best gains, so the seeds disagree about the way downhill.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from benchmarks.problems.real import Variable, study

STEPS, GRAVITY = 100, 15.0  # the second over the rod's length, as in the environment's equation


@cache
def _environment() -> Any:
    import gymnasium

    return gymnasium.make("Pendulum-v1").unwrapped


def cost(seed: int, pump: float, stiffness: float, damping: float, catch: float) -> float:
    environment, total = _environment(), 0.0
    state, _ = environment.reset(seed=seed)
    for _ in range(STEPS):
        cosine, sine, speed = state.tolist()
        if abs(angle := math.atan2(sine, cosine)) < catch:
            torque = -stiffness * angle - damping * speed
        else:
            torque = pump * speed * (GRAVITY * (1 - cosine) - speed**2 / 2)
        state, reward, *_ = environment.step([torque])
        total -= reward
    return total


PROBLEM = study(
    "pendulum",
    cost,
    200,
    pump=Variable(0.02, 0, 1),
    stiffness=Variable(4, 0, 30),
    damping=Variable(0.5, 0, 8),
    catch=Variable(1, 0.1, 1.6),
)
