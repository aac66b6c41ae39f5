"""Expressions over samples. Python evaluates them, so nothing rests on the product's parser."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

Samples = Mapping[str, np.ndarray]
Functions = Mapping[str, Callable[..., float]]


class Output(float):
    """Its mean in arithmetic, and its values in a function."""

    values: np.ndarray

    def __new__(cls, values: np.ndarray) -> Output:
        self = super().__new__(cls, values.mean())
        self.values = values
        return self


def quantile(output: Output, level: float) -> float:
    return float(np.quantile(output.values, level, method="median_unbiased"))


def cvar(output: Output, level: float) -> float:
    """The mean of the tail beyond the level, which may take a part of one value."""
    ordered = np.sort(output.values)[:: 1 if level < 0.5 else -1]
    weights = np.clip(min(level, 1 - level) * len(ordered) - np.arange(len(ordered)), 0, 1)
    return float(np.average(ordered, weights=weights))


def std(output: Output) -> float:
    return float(output.values.std(ddof=1))


FUNCTIONS: Functions = {"quantile": quantile, "cvar": cvar, "std": std}


def evaluate(expression: str, samples: Samples, functions: Functions = FUNCTIONS) -> float:
    outputs = {name: Output(values) for name, values in samples.items()}
    return float(eval(expression, {"__builtins__": {}}, {**functions, **outputs}))
