"""A rotated ellipsoid whose centre follows two unordered choices, with a catalogue and a count.

The best mode is the worst one at the start's other values.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.multimodal import Choice, design, rotation
from benchmarks.problems.real import Variable

# The least value, and where the three reals then lie.
MODES = {
    "a": (3.0, (-1.0, 0.5, -1.0)),
    "b": (4.5, (-2.0, -1.0, 0.0)),
    "c": (0.0, (1.5, -1.5, 1.5)),
    "d": (2.0, (0.0, 1.5, 0.5)),
}
FEEDS = {"a": (0.8, (0.0, 0.0, 0.0)), "b": (1.5, (-0.5, 0.5, 0.0)), "c": (0.0, (0.4, 0.5, -0.6))}
AXES = rotation(3, seed=5) * np.array([[0.5], [0.8], [1.2]])


def value(mode: str, feed: str, size: float, count: int, **reals: float) -> float:
    (level, centre), (extra, shift) = MODES[mode], FEEDS[feed]
    z = AXES @ (np.array(list(reals.values())) - centre - shift)
    capacity = 2 * np.log(size * count / 130) ** 2 + 0.04 * (count - 6) ** 2
    return level + extra + z @ z + capacity


PROBLEM = design(
    "proximity",
    value,
    0.6,
    budget=300,
    mode=Choice("a", list(MODES)),
    feed=Choice("a", list(FEEDS)),
    size=Choice(15, [4.7, 6.8, 10, 15, 22, 33, 47]),
    count=Variable(3, 1, 10, whole=True),
    x1=Variable(-2, -3, 3),
    x2=Variable(1, -3, 3),
    x3=Variable(0, -3, 3),
)
