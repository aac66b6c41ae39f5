"""Six trade-offs. In each half the first is on a third-party simulator."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from benchmarks.problems.goal import Outputs
from benchmarks.problems.real import call_centre, epidemic
from benchmarks.problems.tradeoffs import outbreak

POINTS = 7


@dataclass(frozen=True)
class Problem:
    name: str
    simulate: Callable[[np.ndarray, int], Outputs]
    means: Callable[[np.ndarray], Outputs]
    objectives: Mapping[str, str]  # "min" or "max", by output
    x0: np.ndarray
    bounds: np.ndarray  # a row for each variable
    candidates: Callable[[], Iterable]  # points that cover the true front; no solver may look
    paired: bool  # whether equal seeds give like noise at different points
    limits: Mapping[str, float] = field(default_factory=dict)  # the most for an output's mean
    whole: tuple[int, ...] = ()
    noiseless: tuple[str, ...] = ()  # objectives whose intervals cannot miss

    @property
    def integrality(self) -> np.ndarray:
        return np.isin(range(len(self.x0)), self.whole)

    @property
    def constraints(self) -> list[str]:
        return [f"{name} <= {limit}" for name, limit in self.limits.items()]

    @property
    def signs(self) -> np.ndarray:
        return np.array([1 if sense == "min" else -1 for sense in self.objectives.values()])

    def losses(self, outputs: Outputs) -> np.ndarray:
        """The objectives, each turned so that less is better."""
        return self.signs * [outputs[name] for name in self.objectives]

    def excesses(self, outputs: Outputs) -> np.ndarray:
        return np.array([outputs[name] - limit for name, limit in self.limits.items()])


def unpaired(x: np.ndarray, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(np.asarray(x, float).tobytes())])


def _noisy(
    means: Callable[[np.ndarray], Outputs], correlation: float, **spreads: float
) -> Callable[[np.ndarray, int], Outputs]:
    """Normal noise, with this correlation between two points on one seed."""

    def simulate(x: np.ndarray, seed: int) -> Outputs:
        noise = correlation**0.5 * np.random.default_rng(seed).normal(size=len(spreads))
        noise += (1 - correlation) ** 0.5 * unpaired(x, seed).normal(size=len(spreads))
        true = means(x)
        return {n: float(true[n] + spreads[n] * z) for n, z in zip(spreads, noise, strict=True)}

    return simulate


def staffing() -> Problem:
    """Ciw: the wages of three shifts against the percentage of calls answered in time."""

    def outputs(x: np.ndarray, calls: Outputs) -> Outputs:
        late = (calls["offered"] - calls["answered"]) / sum(call_centre.CALLS.values())
        return {"wages": float(x @ [60, 66, 78]), "service": 100 * (1 - late)}

    return Problem(
        "staffing",
        lambda x, seed: outputs(x, call_centre.day(x, seed)),
        lambda x: outputs(x, call_centre.PROBLEM.means(x)),
        {"wages": "min", "service": "max"},
        x0=np.full(3, 6.0),
        bounds=np.tile([1.0, 12], (3, 1)),
        candidates=lambda: itertools.product(range(1, 13), repeat=3),
        paired=True,
        whole=(0, 1, 2),
        noiseless=("wages",),
    )


def ridges() -> Problem:
    """ZDT3 with three pieces, whose best points lie on a curve through the box."""

    def best(t: float) -> np.ndarray:
        return np.array([t, 0.2 + 0.4 * t, 0.8 - 0.5 * t**2, 0.35])

    def means(x: np.ndarray) -> Outputs:
        t, g = x[0], 1 + 3 * np.sum((x - best(x[0])) ** 2)
        defects = 1 + g - np.sqrt(t * g) - t * np.sin(5 * np.pi * t)
        return {"cost": 2e5 + 8e5 * t, "defects": 1e-3 * defects}

    return Problem(
        "ridges",
        _noisy(means, 0, cost=4e4, defects=1.5e-4),
        means,
        {"cost": "min", "defects": "min"},
        x0=np.array([0.4, 0.7, 0.4, 0.6]),
        bounds=np.tile([0.0, 1], (4, 1)),
        candidates=lambda: map(best, np.linspace(0, 1, 2001)),
        paired=False,
    )


def octant() -> Problem:
    """DTLZ2: three objectives on a concave front, with a limit that binds on a part of it."""
    centre = np.array([0.6, 0.3, 0.7, 0.4])

    def means(x: np.ndarray) -> Outputs:
        radius, (up, along) = 1 + 2 * np.sum((x[2:] - centre) ** 2), x[:2] * np.pi / 2
        return {
            "mass": 300 + 500 * radius * np.cos(up) * np.cos(along),
            "drag": 0.2 + 0.1 * radius * np.cos(up) * np.sin(along),
            "noise": 60 + 20 * radius * np.sin(up),
            "load": 100 * x[2] + 50 * x[1],
        }

    def candidates() -> Iterable:
        for up, along in itertools.product(np.linspace(0, 1, 81), repeat=2):
            yield [up, along, min(centre[0], 0.9 - along / 2 - 1e-9), *centre[1:]]

    return Problem(
        "octant",
        _noisy(means, 0.9, mass=50, drag=0.01, noise=2, load=5),
        means,
        {"mass": "min", "drag": "min", "noise": "min"},
        x0=np.array([0.5, 0.5, 0.3, 0.6, 0.4, 0.6]),
        bounds=np.tile([0.0, 1], (6, 1)),
        candidates=candidates,
        paired=True,
        limits={"load": 90},
    )


def containment() -> Problem:
    """EoN: spending against the infections of an outbreak that may or may not take off."""
    bounds = np.array([[0, 30], [0, 0.2], [0, 0.4], [0, 0.4]])

    def candidates() -> Iterable:
        """Distancing and testing act through one ratio, so their cheapest mix is known."""
        price = 2 * epidemic.FULL_DISTANCING / epidemic.TESTING
        for distancing in (*np.arange(0, 0.2, 0.015), 0.2, 0.25, 0.3, 0.4):
            testing = np.clip(price * distancing * (1 - distancing) - 1, *bounds[3])
            for hubs, coverage in itertools.product(range(31), (0, 0.07, 0.2)):
                yield [hubs, coverage, distancing, testing]

    return Problem(
        "containment",
        lambda x, seed: {"cost": outbreak.spending(x), "ill": outbreak.infections(x, seed)},
        lambda x: {"cost": outbreak.spending(x), "ill": outbreak.all_infections(x).mean()},
        {"cost": "min", "ill": "min"},
        x0=np.array([5, 0.1, 0.1, 0.1]),
        bounds=bounds,
        candidates=candidates,
        paired=True,
        whole=(0,),
        noiseless=("cost",),
    )


def fonseca() -> Problem:
    """Fonseca and Fleming's concave front, in which a limit on a resonance cuts a gap."""
    axis = np.array([1, -1, 1, 1, -1]) / 5**0.5

    def means(x: np.ndarray) -> Outputs:
        return {
            "delay": 0.02 + 0.05 * (1 - np.exp(-np.sum((x - axis) ** 2))),
            "output": 4000 + 9000 * np.exp(-np.sum((x + axis) ** 2)),
            "shaking": 10 * np.exp(-4 * (x @ axis - 0.3) ** 2),
        }

    return Problem(
        "fonseca",
        _noisy(means, 0.7, delay=0.004, output=700, shaking=1),
        means,
        {"delay": "min", "output": "max"},
        x0=np.array([0.1, 0.3, -0.3, 0.2, 0.2]),
        bounds=np.tile([-0.8, 0.8], (5, 1)),
        candidates=lambda: np.outer(np.linspace(-1, 1, 2001), axis),
        paired=True,
        limits={"shaking": 7},
    )


def bowls() -> Problem:
    """Three tilted quadratic bowls in eight variables, which give a convex front."""
    rng = np.random.default_rng(1)
    centres = rng.uniform(1.5, 8.5, (3, 8))
    turns = np.linalg.qr(rng.normal(size=(3, 8, 8)))[0]
    curvatures = turns * np.geomspace(0.3, 3, 8) @ turns.transpose(0, 2, 1) / 80

    def means(x: np.ndarray) -> Outputs:
        heights = np.einsum("ki,kij,kj->k", x - centres, curvatures, x - centres)
        return {
            "energy": 3e6 + 1e6 * heights[0],
            "scrap": 0.01 + 0.02 * heights[1],
            "purity": 99 - 4 * heights[2],
        }

    def candidates() -> Iterable:
        pulls = np.einsum("kij,kj->ki", curvatures, centres)
        for low, high in itertools.combinations_with_replacement(np.linspace(0, 1, 101), 2):
            weights = np.array([low, high - low, 1 - high])
            yield np.linalg.solve(np.tensordot(weights, curvatures, 1), weights @ pulls)

    return Problem(
        "bowls",
        _noisy(means, 0, energy=1e5, scrap=0.002, purity=0.4),
        means,
        {"energy": "min", "scrap": "min", "purity": "max"},
        x0=np.full(8, 4.0),
        bounds=np.tile([0.0, 10], (8, 1)),
        candidates=candidates,
        paired=False,
    )


HALVES = {"tuning": (staffing(), ridges(), octant()), "unseen": (containment(), fonseca(), bowls())}
PROBLEMS = {problem.name: problem for half in HALVES.values() for problem in half}
