"""Problems of Hock and Schittkowski (1981), by their numbers, with noise on every output.

Half of the noise's variance is an offset, which common random numbers cancel. The other half is a
smooth random function of x, which they cancel only between neighbours.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.problems.constrained import constrained, numbered
from benchmarks.problems.goal import Constraint, Goal, Outputs
from benchmarks.problems.problem import Problem

WAVES = 6


def _noisy(
    name: str,
    outputs: Callable[..., Outputs],
    constraints: Sequence[Constraint],
    sigmas: Sequence[float],
    length: float,
    **settings: Any,
) -> Problem:
    """Minimise the output `f`. The noise changes over distances of about `length`."""

    def simulate(x: np.ndarray, seed: int) -> Outputs:
        rng, means, shape = np.random.default_rng(seed), outputs(*x), (len(sigmas), WAVES)
        phases = rng.normal(size=(*shape, x.size)) @ x / length + rng.uniform(0, 2 * np.pi, shape)
        field = np.cos(phases).sum(axis=1) * (2 / WAVES) ** 0.5
        noise = np.multiply(sigmas, rng.normal(size=len(sigmas)) + field) / 2**0.5
        return {key: float(means[key] + e) for key, e in zip(means, noise, strict=True)}

    goal = Goal(numbered("x", len(settings["x0"])), "f", constraints)
    return constrained(name, simulate, lambda x: outputs(*x), goal, **settings)


def hs18() -> Problem:
    """A long way along a hyperbola, from an infeasible start."""
    return _noisy(
        "hs18",
        lambda a, b: {"f": a**2 / 100 + b**2, "area": a * b, "square": a**2 + b**2},
        [Constraint("area >= 25", 0.2), Constraint("square >= 25", 0.1)],
        sigmas=[1, 3, 3],
        length=5,
        x0=[2, 2],
        bounds=([2, 0], 50),
        minimiser=[250**0.5, 2.5**0.5],
    )


def hs22() -> Problem:
    """The vertex of a known line and a noisy parabola. The start breaks both."""
    return _noisy(
        "hs22",
        lambda a, b: {"f": (a - 2) ** 2 + (b - 1) ** 2, "height": b - a**2},
        [Constraint("x1 + x2 <= 2", 2 / 3), Constraint("height >= 0", 2 / 3)],
        sigmas=[0.5, 0.5],
        length=1,
        x0=[2, 2],
        bounds=(-np.inf, np.inf),
        minimiser=[1, 1],
        budget=150,
    )


def hs34() -> Problem:
    """A linear objective, and a vertex of two exponentials and a bound."""
    return _noisy(
        "hs34",
        lambda a, b, c: {"f": -a, "first": b - np.exp(a), "second": c - np.exp(b)},
        [Constraint("first >= 0", 0.4343), Constraint("second >= 0", 0.04343)],
        sigmas=[0.1, 0.15, 0.5],
        length=2,
        x0=[0, 1.05, 2.9],
        bounds=(0, [100, 100, 10]),
        minimiser=[np.log(np.log(10)), np.log(10), 10],
    )


def hs43() -> Problem:
    """Rosen and Suzuki's: three ellipsoids, of which the second is just inactive."""

    def outputs(a: float, b: float, c: float, d: float) -> Outputs:
        return {
            "f": a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
            "g1": a**2 + b**2 + c**2 + d**2 + a - b + c - d,
            "g2": a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d,
            "g3": 2 * a**2 + b**2 + c**2 + 2 * a - b - d,
        }

    return _noisy(
        "hs43",
        outputs,
        [Constraint("g1 <= 8", 1), Constraint("g2 <= 10", 2), Constraint("g3 <= 5", 2)],
        sigmas=[4, 1, 1, 1],
        length=1.5,
        x0=[0, 0, 0, 0],
        bounds=(-np.inf, np.inf),
        minimiser=[0, 1, 2, -1],
    )


def hs71() -> Problem:
    """A noisy product on a known sphere, with the start off the sphere."""
    return _noisy(
        "hs71",
        lambda a, b, c, d: {"f": a * d * (a + b + c) + c, "volume": a * b * c * d},
        [
            Constraint("volume >= 25", 0.5523),
            Constraint("x1**2 + x2**2 + x3**2 + x4**2 == 40", 0.1615),
        ],
        sigmas=[1, 2],
        length=1.5,
        x0=[1, 5, 5, 1],
        bounds=(1, 5),
        minimiser=[1, 4.74299963, 3.82114998, 1.37940829],
    )


def hs100() -> Problem:
    """Seven variables, powers up to the sixth, and two of four constraints active."""

    def outputs(a: float, b: float, c: float, d: float, e: float, f: float, g: float) -> Outputs:
        squares = (a - 10) ** 2 + 5 * (b - 12) ** 2 + 3 * (d - 11) ** 2 + 7 * f**2
        return {
            "f": squares + c**4 + 10 * e**6 + g**4 - 4 * f * g - 10 * f - 8 * g,
            "g1": 2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e,
            "g2": 7 * a + 3 * b + 10 * c**2 + d - e,
            "g3": 23 * a + b**2 + 6 * f**2 - 8 * g,
            "g4": 4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
        }

    return _noisy(
        "hs100",
        outputs,
        [
            Constraint("g1 <= 127", 1.14),
            Constraint("g2 <= 282", 18.49),
            Constraint("g3 <= 196", 9.034),
            Constraint("g4 <= 0", 0.3686),
        ],
        sigmas=[4, 3, 3, 3, 2],
        length=1.5,
        x0=[1, 2, 0, 4, 0, 1, 1],
        bounds=(-10, 10),
        minimiser=[2.3304993, 1.9513723, -0.4775414, 4.3657262, -0.624487, 1.038131, 1.5942267],
        budget=600,
    )
