"""For the ablation: cheap problems with the shapes that the search has a special case for."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.problems.problem import Problem


def _problem(
    name: str,
    mean: Callable[[np.ndarray], float],
    noise: float,
    x0: Sequence[float],
    minimiser: Sequence[float],
    bounds: tuple[float, float] = (-np.inf, np.inf),
    fails: Callable[[np.ndarray], bool] = lambda x: False,
) -> Problem:
    def simulate(x: np.ndarray, seed: int) -> float:
        return np.nan if fails(x) else mean(x) + noise * np.random.default_rng(seed).normal()

    def truth(x: np.ndarray) -> float:
        return float(mean(start if fails(x) else x))

    start, best = np.array(x0, float), np.array(minimiser, float)
    lower, upper = (np.full(start.size, end) for end in bounds)
    whole = np.zeros(start.size, bool)
    return Problem(name, simulate, truth, start, lower, upper, whole, 250, minimiser=best)


def _ridge(x: np.ndarray) -> float:
    across = x[0] + x[1] - x[2]
    along = (x[0] - x[1] - 4) ** 2 + (x[0] + x[1] + 2 * x[2] - 9) ** 2
    return 30.0 if across > 1 else 5 * (1 - across) + 0.1 * along


def _bowl(x: np.ndarray) -> float:
    return float(np.sum((x - 1) ** 2))


def load() -> dict[str, Problem]:
    problems = [
        _problem(
            "plateau", lambda x: ((x - 20) ** 2 / 100).clip(0, 1).sum(), 0.03, [2, 3], [20, 20]
        ),
        _problem("stairs", lambda x: np.sum((x // 2 - 7) ** 2), 0.2, [1, 3], [15, 15], (0, 60)),
        _problem("cliff", _ridge, 0.1, [-1, 1, 2], [23 / 6, -1 / 6, 8 / 3 + 1e-9]),
        _problem("crashes", _bowl, 0.1, [6, 6], [2, 1], fails=lambda x: x[0] < 2),
        _problem("idle", lambda x: _bowl(x[:2]), 0.3, [9, -9, 9, 9], [1, 1, 1, 1]),
        _problem("far", lambda x: _bowl(x / 300), 0.003, [1, 2, 1], [300] * 3),
        _problem(
            "corner", lambda x: _bowl(x[:2]) + x[2:].sum(), 0.3, [6, 7, 5, 4], [1, 1, 0, 0], (0, 9)
        ),
    ]
    return {problem.name: problem for problem in problems}
