"""python-control: place and tune two mass dampers on a footbridge with three modes.

A damper calms the mode that it is tuned to, unless it hangs at that mode's node, so each way of
giving the modes to the dampers is a basin.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from benchmarks.problems.multimodal import STARTS, design
from benchmarks.problems.real import Variable

HERTZ, OWN_DAMPING = np.array([1.8, 3.1, 4.9]), 0.012
MASSES = np.array([0.04, 0.015])  # over the modal mass
LOADS = np.array([0.8, 1.3, 1.2])  # the crowd's typical force on each mode
STIFFNESS_RANGE, LOAD_SPREAD = 0.06, 0.2
NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)
FORCED = np.eye(10)[:, 5:8]  # the modes' velocities, among five places and five velocities


def _dynamics(
    detuning: float, heavy_at: float, heavy: float, light_at: float, light: float, damping: float
) -> np.ndarray:
    own, tuned = 2 * np.pi * HERTZ * (1 + detuning), 2 * np.pi * np.array([heavy, light])
    shapes = np.sin(np.pi * np.outer([heavy_at, light_at], [1, 2, 3]))
    stretch = np.hstack([shapes, -np.eye(2)])
    springs = np.diag([*own**2, 0, 0]) + stretch.T * (MASSES * tuned**2) @ stretch
    dashpots = np.diag([*2 * OWN_DAMPING * own, 0, 0])
    dashpots += stretch.T * (2 * damping * MASSES * tuned) @ stretch
    forces = np.hstack([springs, dashpots]) / np.array([1, 1, 1, *MASSES])[:, None]
    return np.vstack([np.eye(5, 10, 5), -forces])


def sway(seed: int, **dampers: float) -> float:
    """The deck's mean square velocity on one day."""
    import control

    rng = np.random.default_rng(seed)
    dynamics = _dynamics(STIFFNESS_RANGE * rng.uniform(-1, 1), **dampers)
    crowd = FORCED * LOADS * rng.normal(1, LOAD_SPREAD, 3)
    return np.trace(FORCED.T @ control.lyap(dynamics, crowd @ crowd.T) @ FORCED)


def expected(**dampers: float) -> float:
    power = (1 + LOAD_SPREAD**2) * (FORCED * LOADS**2) @ FORCED.T
    days = [
        solve_continuous_lyapunov(_dynamics(STIFFNESS_RANGE * t, **dampers), -power) for t in NODES
    ]
    return WEIGHTS @ [np.trace(FORCED.T @ day @ FORCED) for day in days] / 2


PROBLEM = design(
    "footbridge",
    expected,
    sway,
    budget=300,
    starts=STARTS,
    heavy_at=Variable(0.5, 0.05, 0.7),
    heavy=Variable(4.2, 1.2, 6),
    light_at=Variable(0.4, 0.05, 0.7),
    light=Variable(2.2, 1.2, 6),
    damping=Variable(0.08, 0.02, 0.3),
)
