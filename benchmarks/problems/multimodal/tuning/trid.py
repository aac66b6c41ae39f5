"""The Trid function in seven variables, of which five are unordered choices among four parts.

Each variable is coupled to its neighbours, so a part is good or bad only in their company.
"""

from __future__ import annotations

import numpy as np

from benchmarks.problems.multimodal import Choice, design
from benchmarks.problems.real import Variable

# The value behind each part, in no order.
PARTS = {
    "first": {"a": 10.0, "b": 1.0, "c": 6.5, "d": 4.0},
    "third": {"a": 7.0, "b": 14.5, "c": 19.0, "d": 11.0},
    "fourth": {"a": 16.5, "b": 8.0, "c": 12.5, "d": 21.0},
    "fifth": {"a": 18.5, "b": 11.5, "c": 6.0, "d": 15.0},
    "seventh": {"a": 3.5, "b": 10.5, "c": 0.0, "d": 7.5},
}


def value(**x: str | float) -> float:
    z = np.array([PARTS[key][v] if key in PARTS else v for key, v in x.items()])
    return np.sum((z - 1) ** 2) - z[1:] @ z[:-1]


PROBLEM = design(
    "trid-parts",
    value,
    4.0,
    budget=250,
    first=Choice("b", "abcd"),
    second=Variable(8, 0, 25),
    third=Choice("a", "abcd"),
    fourth=Choice("c", "abcd"),
    fifth=Choice("b", "abcd"),
    sixth=Variable(4, 0, 25),
    seventh=Choice("a", "abcd"),
)
