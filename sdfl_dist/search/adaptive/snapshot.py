"""A run's state as strict JSON, and back, bit for bit.

An object is saved by its attributes, so their names are part of the folder's format: a change to
them needs a new format version and a migration. Frozen values follow from the settings, and are
left out.
"""

import math
from collections import deque
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from sdfl_dist.search.adaptive.evidence import Difference
from sdfl_dist.search.adaptive.scale import Scale

KINDS = {"f": "floats", "b": "flags"}
OPTIONAL = ("nunused",)


def take(owner: Any) -> dict[str, Any]:
    return {
        name: take(value) if _is_object(value) else _encode(value) for name, value in _parts(owner)
    }


def restore(owner: Any, saved: dict[str, Any]) -> None:
    """`owner` is newly made from the same settings."""
    for name, fresh in _parts(owner):
        if name in OPTIONAL and name not in saved:
            continue
        if _is_object(fresh):
            restore(fresh, saved[name])
        elif isinstance(fresh, deque):
            fresh.clear()
            fresh.extend(_decode(saved[name]))
        else:
            setattr(owner, name, _decode(saved[name]))


def _parts(owner: Any) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in vars(owner).items() if not _is_frozen(value)]


def _is_frozen(value: Any) -> bool:
    if is_dataclass(value):
        return bool(value.__dataclass_params__.frozen)  # type: ignore[union-attr]
    return isinstance(value, Scale)


def _is_object(value: Any) -> bool:
    return hasattr(value, "__dict__")


def _encode(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    if isinstance(value, np.ndarray):
        items = value if np.isfinite(value).all() else value.astype(str)
        return {KINDS[value.dtype.kind]: items.tolist()}
    if isinstance(value, Difference):
        return {"difference": [_encode(item) for item in value]}
    if isinstance(value, list | tuple | deque):
        return [_encode(item) for item in value]
    if isinstance(value, dict):
        return {"dict": {key: _encode(item) for key, item in value.items()}}
    return value.item() if isinstance(value, np.generic) else value


def _decode(saved: Any) -> Any:
    match saved:
        case list():
            return [_decode(item) for item in saved]
        case {"floats": items}:
            return np.array(items, dtype=float)
        case {"flags": items}:
            return np.array(items, dtype=bool)
        case {"float": text}:
            return float(text)
        case {"difference": items}:
            return Difference(*_decode(items))
        case {"dict": items}:
            return {key: _decode(item) for key, item in items.items()}
    return saved
