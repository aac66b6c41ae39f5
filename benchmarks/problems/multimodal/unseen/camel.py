"""Two choices each add one of three classic functions of two reals, after CoCaBO's Func-2C.

They are Rosenbrock's, Beale's and the six-hump camel, whose six basins hold the optimum.
"""

from __future__ import annotations

from benchmarks.problems.multimodal import STARTS, Choice, design
from benchmarks.problems.real import Variable

SECOND = {"a": "rosenbrock", "b": "beale", "c": "beale", "d": "camel", "e": "beale"}


def value(first: str, second: str, x: float, y: float) -> float:
    terms = {
        "rosenbrock": (100 * (y - x**2) ** 2 + (x - 1) ** 2) / 300,
        "camel": ((4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2) / 10,
        "beale": sum((c - x + x * y**k) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1)) / 50,
    }
    return terms[first] + terms[SECOND[second]]


PROBLEM = design(
    "func-2c",
    value,
    0.03,
    budget=200,
    starts=STARTS,
    first=Choice("beale", ["camel", "rosenbrock", "beale"]),
    second=Choice("b", list(SECOND)),
    x=Variable(1.5, -2, 2),
    y=Variable(0.6, -2, 2),
)
