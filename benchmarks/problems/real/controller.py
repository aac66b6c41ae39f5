"""python-control: a PID controller for an uncertain plant, under load changes and sensor noise.

The gains span decades, and unstable ones give values tens of orders of magnitude too high.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.real import Variable, study

TIMES = np.linspace(0, 20, 161)
EFFORT = 0.02  # the weight of the actuator's movement beside the error


def cost(seed: int, kp: float, ki: float, kd: float, smoothing: float) -> float:
    import control

    rng = np.random.default_rng(seed)
    gain, lag, frequency, damping = np.array([1, 1.5, 2, 0.4]) * rng.lognormal(0, 0.15, 4)
    # A lag and then a resonance. Inputs: load, noise, drive. Outputs: error, drive, measurement.
    plant = control.ss(
        [[-1 / lag, 0, 0], [0, 0, 1], [frequency**2, -(frequency**2), -2 * damping * frequency]],
        [[gain / lag, 0, gain / lag], [0, 0, 0], [0, 0, 0]],
        [[0, 1, 0], [0, 0, 0], [0, -1, 0]],
        [[0, 0, 0], [0, 0, 1], [0, -1, 0]],
    )
    pid = control.ss(
        [[0, 0], [0, -1 / smoothing]],
        [[1], [1 / smoothing]],
        [[ki, -kd / smoothing]],
        [[kp + kd / smoothing]],
    )
    load = 1 + 0.05 * rng.normal(size=TIMES.size).cumsum()
    noise = 0.02 * rng.normal(size=TIMES.size)
    error, drive = control.forced_response(plant.lft(pid, 1, 1), TIMES, [load, noise]).outputs
    return 100 * (np.mean(error**2) + EFFORT * np.mean(np.diff(drive) ** 2))


PROBLEM = study(
    "controller",
    cost,
    200,
    kp=Variable(0.3, 0.01, 100),
    ki=Variable(0.1, 0.01, 100),
    kd=Variable(0.05, 0.01, 100),
    smoothing=Variable(0.5, 0.01, 10),
)
