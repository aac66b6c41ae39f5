"""The true means of some SimOpt models, far more precisely than calls of them could give.

Each restates its model, by quadrature or on arrays of fixed draws. A test compares the two.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import ndtr

from benchmarks.problems.goal import Outputs
from benchmarks.problems.simulations import RESERVED_SEED

MESSAGES, NETWORKS = 50, 5
_DEMAND = np.linalg.cholesky([[2000, 1500, 500], [1500, 2000, 750], [500, 750, 2000]])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
# In an order in which every arc into a node comes before those out of it.
_ARCS = [
    (1, 2), (1, 3), (2, 3), (2, 4), (2, 6), (3, 6), (4, 5),
    (4, 7), (5, 6), (5, 8), (6, 9), (7, 8), (8, 9),
]  # fmt: skip


def _demand_within(capacity: np.ndarray) -> float:
    """P(0 <= demand <= capacity), integrated over one independent normal after another."""
    weight, shift = np.ones(()), np.full(3, 100.0)
    for i in range(3):
        low, high = (np.clip((v - shift[..., i]) / _DEMAND[i, i], -7, 7) for v in (0, capacity[i]))
        if i < 2:
            half = (high - low)[..., None] / 2
            z = low[..., None] + half * (_NODES + 1)
            weight = weight[..., None] * half * _WEIGHTS * np.exp(-(z**2) / 2) / (2 * np.pi) ** 0.5
            shift = shift[..., None, :] + z[..., None] * _DEMAND[:, i]
    return float(np.sum(weight * (ndtr(high) - ndtr(low))))


def facilities(x: np.ndarray) -> Outputs:
    """SimOpt draws again when a demand is negative."""
    return {"stockout": 1 - _demand_within(x) / _demand_within(np.full(3, np.inf))}


@cache
def _unit_durations() -> np.ndarray:
    draws = np.random.default_rng(RESERVED_SEED).exponential(size=(len(_ARCS), 100_000))
    return draws / draws.mean(axis=1, keepdims=True)


def activities(x: np.ndarray) -> Outputs:
    reached = dict.fromkeys(range(1, 10), 0.0)
    for (tail, head), mean, unit in zip(_ARCS, x, _unit_durations(), strict=True):
        reached[head] = np.maximum(reached[head], reached[tail] + mean * unit)
    return {f"node{node}": float(np.mean(reached[node])) for node in (6, 8, 9)}


@cache
def _messages() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng, shape = np.random.default_rng(RESERVED_SEED), (MESSAGES, 40_000)
    arrivals = rng.exponential(size=shape).cumsum(axis=0)
    return arrivals, rng.random(shape), rng.triangular(-0.5, 0, 0.5, shape)


def routing(x: np.ndarray) -> Outputs:
    shares, (arrivals, picks, jitters) = x / x.sum(), _messages()
    days = np.arange(arrivals.shape[1])
    free_at, waiting = np.zeros(days.size * NETWORKS), 0.0
    for arrival, pick, jitter in zip(arrivals, picks, jitters, strict=True):
        route = sum(pick > edge for edge in shares.cumsum()[:-1])
        queue = NETWORKS * days + route
        begin = np.maximum(arrival, free_at[queue])
        free_at[queue] = begin + route + 1 + jitter
        waiting += np.mean(begin - arrival)
    transit = np.arange(1, NETWORKS + 1)
    return {"cost": float(MESSAGES * shares @ (0.1 / transit + 0.005 * transit) + 0.005 * waiting)}


@cache
def _rates() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng, n = np.random.default_rng(RESERVED_SEED), 400_000
    return rng.beta(1, 30, n), rng.beta(1, 5.67, (4, n)), rng.beta(1, 0.429, (4, n))


def contamination(x: np.ndarray) -> Outputs:
    level, spreads, cures = _rates()
    safe = [np.mean(level <= 0.1)]
    for effort, spread, cure in zip(x[1:], spreads, cures, strict=True):
        level = spread * (1 - effort) * (1 - level) + (1 - cure * effort) * level
        safe.append(np.mean(level <= 0.1))
    return {f"safe{i + 1}": float(share) for i, share in enumerate(safe)}
