"""Floats in strict JSON, bit for bit: NaN is null, and an infinity is "inf" or "-inf"."""

import math
from typing import Any

import numpy as np

from sdfl_dist.utils.arrays import Floats

Number = float | str | None


def save_float(value: float) -> Number:
    if math.isfinite(value):
        return float(value)
    return None if math.isnan(value) else str(float(value))


def load_float(saved: Number) -> float:
    return math.nan if saved is None else float(saved)


def save_floats(values: Floats) -> list[Number]:
    numbers: list[Any] = values.tolist()
    return numbers if np.isfinite(values).all() else list(map(save_float, numbers))


def load_floats(saved: list[Number]) -> Floats:
    return np.array(list(map(load_float, saved)), dtype=float)
