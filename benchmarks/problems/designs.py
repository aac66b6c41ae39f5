"""Lists of designs. Each is a table, with a row for each design and a column for each day.

A seed picks a day, so the true means are known exactly, and thousands of races take minutes. The
real simulators' tables are made once, in about ten minutes, and kept in the temporary folder.
"""

import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.problems.real import clinic
from benchmarks.problems.simulations import simopt

DESIGNS, REAL_DAYS, MADE_UP_DAYS = 1000, 199, 4999


def _clinic(rng: np.random.Generator) -> list[list[float]]:
    """Ciw. Its days have heavy tails, and are only loosely alike between designs."""
    staff = rng.integers([2, 2, 1, 3], [5, 7, 4, 20], (DESIGNS, 4)).tolist()
    designs = zip(staff, rng.uniform(0.8, 2.5, DESIGNS), strict=True)
    return [[clinic.cost(day, *n, speed) for day in range(REAL_DAYS)] for n, speed in designs]


def _inventory(rng: np.random.Generator) -> list[list[float]]:
    """SimOpt's (s, S) policy. All designs meet the same demands."""
    cost = simopt("inventory", "SSCONT-1", 1).simulate
    designs = rng.uniform([200, 50], [900, 700], (DESIGNS, 2))
    return [[cost(x, day) for day in range(REAL_DAYS)] for x in designs]


REAL = {"clinic": _clinic, "inventory": _inventory}


@cache
def _all_designs(name: str) -> np.ndarray:
    if not (file := Path(tempfile.gettempdir(), f"sdfl-dist-designs-{name}.npy")).exists():
        np.save(file, REAL[name](np.random.default_rng(0)))
    return np.load(file)


def real(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(_all_designs(name))[:count]


def _normal(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=(count, MADE_UP_DAYS))


def _skewed(count: int, rng: np.random.Generator) -> np.ndarray:
    return np.exp(_normal(count, rng))


def _rare_losses(count: int, rng: np.random.Generator) -> np.ndarray:
    """All but the best gain a little on ordinary days, and lose much on 5% of days."""
    losses = 40.0 * (rng.random((count, MADE_UP_DAYS)) < 0.05) * (np.arange(count) > 0)[:, None]
    return rng.normal(size=MADE_UP_DAYS) + 0.1 * _normal(count, rng) + losses


def _only_the_best(noise: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    return lambda count, rng: np.vstack([noise(1, rng), 0.3 * _normal(count - 1, rng)])


def _failing(count: int, rng: np.random.Generator) -> np.ndarray:
    return np.where(rng.random((count, MADE_UP_DAYS)) < 0.3, np.nan, _normal(count, rng))


NOISES: dict[str, Callable[[int, np.random.Generator], np.ndarray]] = {
    "normal": _normal,
    "skewed, with bad days": _skewed,
    "skewed, with good days": lambda count, rng: -_skewed(count, rng),
    "the best alone has good days": _only_the_best(lambda count, rng: -_skewed(count, rng)),
    "rare losses": _rare_losses,
    "30% of calls fail": _failing,
}
CHANCES = {"0 or 1, at 50%": 0.5, "0 or 1, at 5%": 0.05, "0 or 1, at 95%": 0.95}


def near_tie(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    """The hardest case for a statement: the first design is best by next to nothing."""
    if name in CHANCES:
        ones = round(CHANCES[name] * MADE_UP_DAYS) + (np.arange(count) > 0)
        return rng.permuted(np.arange(MADE_UP_DAYS) < ones[:, None], axis=1).astype(float)
    table = NOISES[name](count, rng)
    return (
        table - np.nanmean(table, axis=1, keepdims=True) - 1e-3 * (np.arange(count) == 0)[:, None]
    )
