"""Problems with several basins, with choices, or with both.

Every truth is a closed form or a quadrature beside the simulator. Only a truth that cheap can be
searched over all the choices and basins, so that `best` is the global optimum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from benchmarks.problems.problem import Problem
from benchmarks.problems.real import Variable

STARTS = 4
WAVES, WAVE_NUMBER = 16, 6.0  # of the noise; it is alike over about a sixth of the box


class Choice(NamedTuple):
    start: str | float
    options: Sequence[str] | Sequence[float]  # numbers are ordered

    def as_index(self) -> Variable:
        return Variable(self.options.index(self.start), 0, len(self.options) - 1, whole=True)


def design(
    name: str,
    expected: Callable[..., float],
    model: Callable[..., float] | float,
    *,
    budget: int,
    starts: int = 1,
    **variables: Variable | Choice,
) -> Problem:
    """Minimise `model(seed, **variables)`, whose mean is `expected(**variables)`.

    A number as `model` adds noise of that standard deviation to `expected`.
    """
    choices = {key: tuple(v.options) for key, v in variables.items() if isinstance(v, Choice)}
    sides = [v.as_index() if isinstance(v, Choice) else v for v in variables.values()]
    x0, lower, upper, whole = (np.array(c, float) for c in zip(*sides, strict=True))
    integrality = whole > 0

    def named(x: np.ndarray) -> dict[str, str | float]:
        values = [round(v) if w else float(v) for v, w in zip(x, whole, strict=True)]
        pairs = zip(variables, values, strict=True)
        return {key: choices[key][v] if key in choices else v for key, v in pairs}

    def truth(x: np.ndarray) -> float:
        return float(expected(**named(x)))

    def simulate(x: np.ndarray, seed: int) -> float:
        if callable(model):
            return float(model(seed, **named(x)))
        place = (np.where(integrality, np.round(x), x) - lower) / (upper - lower)
        return truth(x) + model * _noise(place, seed)

    return Problem(
        name,
        simulate,
        truth,
        x0,
        lower,
        upper,
        integrality,
        budget,
        exact=not callable(model),
        names=tuple(variables),
        choices=choices,
        starts=starts,
    )


def _noise(place: np.ndarray, seed: int) -> float:
    """Half an offset and half a smooth field, so that common seeds help but do not cancel it."""
    rng = np.random.default_rng(seed)
    phases = rng.normal(0, WAVE_NUMBER, (WAVES, place.size)) @ place
    field = np.sqrt(2 / WAVES) * np.cos(phases + rng.uniform(0, 2 * np.pi, WAVES)).sum()
    return float(rng.normal() + field) / np.sqrt(2)


@cache
def even_draws(count: int, dimension: int) -> np.ndarray:
    """Fixed Sobol points in the unit cube, a row a dimension, for a truth by quadrature."""
    return qmc.Sobol(dimension, seed=0).random(count).T.copy()


def rotation(dimension: int, seed: int) -> np.ndarray:
    """A fixed orthogonal matrix, to keep a test function from splitting by coordinates."""
    q, r = np.linalg.qr(np.random.default_rng(seed).normal(size=(dimension, dimension)))
    return q * np.sign(np.diag(r))
