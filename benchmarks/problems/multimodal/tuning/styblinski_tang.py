"""Styblinski and Tang's function in four variables, rotated: sixteen wide basins."""

from __future__ import annotations

import numpy as np

from benchmarks.problems.multimodal import STARTS, design, rotation
from benchmarks.problems.real import Variable

TURN = rotation(4, seed=1)


def value(**x: float) -> float:
    z = TURN @ list(x.values())
    return np.sum(z**4 - 16 * z**2 + 5 * z) / 2


PROBLEM = design(
    "styblinski-tang",
    value,
    8.0,
    budget=300,
    starts=STARTS,
    **{f"x{i}": Variable(v, -6, 6) for i, v in enumerate(TURN.T @ [1.5, 2, -1.5, 1.8], 1)},
)
