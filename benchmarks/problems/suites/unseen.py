"""Problems held out from all tuning. Score them to report a result, never to choose a setting.

They were chosen before any solver ran on them, and share no model or function with another suite.
The test functions are Moré and Wild's. The SimOpt models run on short horizons, to be affordable.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from benchmarks.problems import noise
from benchmarks.problems.noise import bounded, solved_at, with_integers
from benchmarks.problems.problem import Problem
from benchmarks.problems.simulations import on_simplex, priced, simopt

_ENZYME_DOSES = np.array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])
_ENZYME_RATES = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
_OSBORNE = np.array([
    844, 908, 932, 936, 925, 908, 881, 850, 818, 784, 751, 718, 685, 658, 628, 603, 580,
    558, 538, 522, 506, 490, 478, 467, 457, 448, 438, 431, 424, 420, 414, 411, 406,
]) / 1000  # fmt: skip
_WATSON_POWERS = np.vander(np.arange(1, 30) / 29, 6, increasing=True)


def _kowalik_osborne(x: np.ndarray) -> np.ndarray:
    u = _ENZYME_DOSES
    return _ENZYME_RATES - x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3])


def _box(x: np.ndarray) -> np.ndarray:
    t = np.arange(1, 11) / 10
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


def _brown_dennis(x: np.ndarray) -> np.ndarray:
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def _watson(x: np.ndarray) -> np.ndarray:
    slope = _WATSON_POWERS[:, :-1] @ (np.arange(1, x.size) * x[1:])
    return np.append(slope - (_WATSON_POWERS @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1])


def _osborne(x: np.ndarray) -> np.ndarray:
    t = 10 * np.arange(33)
    return _OSBORNE - x[0] - x[1] * np.exp(-t * x[3]) - x[2] * np.exp(-t * x[4])


def _bdqrtic(x: np.ndarray) -> np.ndarray:
    squares = x**2
    bands = np.correlate(squares[:-1], [1, 2, 3, 4]) + 5 * squares[-1]
    return np.append(3 - 4 * x[:-4], bands)


def _chebyquad(x: np.ndarray) -> np.ndarray:
    error = chebvander(2 * x - 1, x.size).mean(axis=0)
    error[2::2] += 1 / (np.arange(2, x.size + 1, 2) ** 2 - 1)
    return error[1:]


def _brown_almost_linear(x: np.ndarray) -> np.ndarray:
    return np.append(x[:-1] + x.sum() - (x.size + 1), x.prod() - 1)


def _simulations() -> list[Problem]:
    modes = [1.0, 2.0, 3.0, 4.0]
    routing = simopt(
        "routing", "NETWORK-1", 600, floor=0.01, x0=[0.1, 0.1, 0.2, 0.6], budget=800,
        n_messages=50, n_networks=4, process_prob=[0.25] * 4,
        cost_process=[0.1 / mode for mode in modes], cost_time=[0.005] * 4,
        mode_transit_time=modes,
        lower_limits_transit_time=[mode - 0.5 for mode in modes],
        upper_limits_transit_time=[mode + 0.5 for mode in modes],
    )  # fmt: skip
    shelves = simopt("substitution", "DYNAMNEWS-1", 200, x0=[7] * 10, integers=range(10))
    return [
        simopt("dual-sourcing", "DUALSOURCING-1", 500, x0=[30, 70], budget=500, n_days=80),
        solved_at(shelves, 3),  # all 30 customers buy and nothing is left over
        on_simplex(routing),
        priced(simopt("facility-sizing", "FACSIZE-2", 4000, budget=1500), 0.0008),
    ]


def _functions() -> list[Problem]:
    enzyme = noise.least_squares(
        "kowalik-osborne", _kowalik_osborne, [0.25, 0.39, 0.415, 0.39], 0.005, 1500
    )
    box = noise.least_squares("box-3d", _box, [0, 10, 20], 0.5, 600)
    osborne = noise.least_squares(
        "osborne", _osborne, [0.5, 1.5, -1, 0.01, 0.02], 0.05, 2000, "heavy"
    )
    chebyquad = noise.additive("chebyquad-7", _chebyquad, np.arange(1, 8) / 8, 0.001, 2000)
    brown = noise.least_squares(
        "brown-mixed-8", _brown_almost_linear, [3] * 3 + [0.5] * 5, 0.5, 2000
    )
    return [
        bounded(enzyme, 0),
        solved_at(bounded(box, [-5, -5, -np.inf]), [1, 10, 1]),
        noise.multiplicative("brown-dennis", _brown_dennis, [25, 5, -5, -1], 0.3, 1000),
        noise.least_squares("watson-6", _watson, [0.5] * 6, 0.1, 2500),
        bounded(osborne, [-5, -5, -5, 0, 0], [5, 5, 5, 1, 1]),
        noise.multiplicative("bdqrtic-16", _bdqrtic, [1] * 16, 0.2, 5000),
        bounded(chebyquad, 0, 1),
        solved_at(with_integers(bounded(brown, 0, 5), [0, 1, 2]), 1),
    ]


@cache
def load() -> dict[str, Problem]:
    return {problem.name: problem for problem in _simulations() + _functions()}
