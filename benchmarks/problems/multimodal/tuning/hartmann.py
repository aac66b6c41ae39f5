"""Hartmann's function in six variables, with one an unordered choice and one from a catalogue.

The start lies on the slope of the second deepest well, and has the choices that suit that well.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.multimodal import STARTS, Choice, design
from benchmarks.problems.real import Variable

DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
STEEPNESS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)
LAYOUTS = {"a": 0.5, "b": 0.9, "c": 0.2, "d": 0.7}


def value(layout: str, **others: float) -> float:
    z = np.array([LAYOUTS[layout], *others.values()])
    return -DEPTHS @ np.exp(-np.sum(STEEPNESS * (z - CENTRES) ** 2, axis=1))


PROBLEM = design(
    "hartmann-mixed",
    value,
    0.2,
    budget=300,
    starts=STARTS,
    layout=Choice("a", list(LAYOUTS)),
    x2=Variable(0.7, 0, 1),
    x3=Variable(0.5, 0, 1),
    size=Choice(0.47, [0.1, 0.15, 0.22, 0.27, 0.47, 0.68, 1.0]),
    x5=Variable(0.5, 0, 1),
    x6=Variable(0.25, 0, 1),
)
