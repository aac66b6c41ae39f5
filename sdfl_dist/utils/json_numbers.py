"""Floats in strict JSON, bit for bit: NaN is null, and an infinity is "inf" or "-inf"."""

import base64
import math
import zlib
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


def pack_floats(values: Floats) -> str:
    """For tables too large to write out: little-endian doubles, compressed, in Base64."""
    return base64.b64encode(zlib.compress(values.astype("<f8").tobytes(), 1)).decode()


def unpack_floats(packed: str) -> Floats:
    return np.frombuffer(zlib.decompress(base64.b64decode(packed)), "<f8").astype(float)
