"""Gallagher's Gaussian peaks in three variables: twelve wells of unrelated depth and shape."""

from __future__ import annotations

import numpy as np

from benchmarks.problems.multimodal import STARTS, design, rotation
from benchmarks.problems.real import Variable

DEPTHS = np.array([10, *np.linspace(8, 3, 11)])
_rng = np.random.default_rng(2)
CENTRES = _rng.uniform(-4, 4, (DEPTHS.size, 3))
AXES = np.array([rotation(3, k) / _rng.uniform(1, 2.5, (3, 1)) for k in range(DEPTHS.size)])


def value(**x: float) -> float:
    z = np.einsum("kij,kj->ki", AXES, list(x.values()) - CENTRES)
    return -np.max(DEPTHS * np.exp(-np.sum(z**2, axis=1) / 2))


PROBLEM = design(
    "gallagher",
    value,
    0.6,
    budget=250,
    starts=STARTS,
    **{f"x{i}": Variable(v, -5, 5) for i, v in enumerate(CENTRES[4] + 0.9, 1)},
)
