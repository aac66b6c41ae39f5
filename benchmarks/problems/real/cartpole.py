"""Gymnasium: a linear policy that balances CartPole through noisy sensors.

Most policies fall at once, which makes a plateau, and the score is a whole number of steps.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems.real import Variable, study

STEPS = 250
SENSOR_NOISE = np.array([0.05, 0.3, 0.05, 0.5])


@cache
def _environment() -> Any:
    import gymnasium

    return gymnasium.make("CartPole-v1").unwrapped


def steps_lost(seed: int, bias: float, **weights: float) -> float:
    environment, policy = _environment(), np.array(list(weights.values()))
    state, _ = environment.reset(seed=seed, options={"low": -0.15, "high": 0.15})
    errors = SENSOR_NOISE * np.random.default_rng([seed, 1]).normal(size=(STEPS, 4))
    for step, error in enumerate(errors):
        state, _, fell, _, _ = environment.step(int(policy @ (state + error) + bias > 0))
        if fell:
            return STEPS - step
    return 0


PROBLEM = study(
    "cartpole",
    steps_lost,
    300,
    position=Variable(0, -2, 2),
    velocity=Variable(0, -2, 2),
    angle=Variable(1, -5, 5),
    spin=Variable(0, -2, 2),
    bias=Variable(0, -1, 1),
)
