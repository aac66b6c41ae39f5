"""The data that a calibration matches, and what it learns of the variables from them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.checks import real_array, refusal
from sdfl_dist.utils.text import VALUE, listed, printable

MOST_OBSERVATIONS = 50_000
NUMBERS = "numbers, as an array, a Series or a mapping by name, with NaN for not observed"
Shape = tuple[int, ...]


class Fit(NamedTuple):
    """The surrogate's view of a calibration's answer. Rows and columns are free variables."""

    interval: Floats
    covariance: Floats
    sigma: Floats  # of each observation: as given, or else the simulator's scatter
    band: Floats  # the standard error of each fitted value that the covariance implies
    undetermined: list[list[int]]  # groups of variables that can make up for each other


@dataclass(frozen=True, eq=False)
class Target:
    """Flat, one part after another. An array is one part, named `value`."""

    kind: Literal["array", "series", "mapping"]
    parts: dict[str, Shape]
    values: Floats  # NaN where nothing was observed
    sigma: Floats | None = None
    labels: tuple[str, ...] = ()  # of the entries of each part, if they have any
    key: str | None = None  # what those are called

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the outputs that stand for the values."""
        return tuple(name + end for name, shape in self.parts.items() for end in self._ends(shape))

    @cached_property
    def is_observed(self) -> Flags:
        return ~np.isnan(self.values)

    @cached_property
    def observed_names(self) -> tuple[str, ...]:
        return tuple(name for name, seen in zip(self.names, self.is_observed, strict=True) if seen)

    @property
    def observed(self) -> Floats:
        return self.values[self.is_observed]

    @property
    def observed_sigma(self) -> Floats | None:
        return None if self.sigma is None else self.sigma[self.is_observed]

    def split(self, flat: Floats) -> dict[str, Floats]:
        ends = np.cumsum([math.prod(shape) for shape in self.parts.values()])[:-1]
        pieces = zip(self.parts.items(), np.split(flat, ends), strict=True)
        return {name: piece.reshape(shape) for (name, shape), piece in pieces}

    def shaped(self, flat: Floats) -> Any:
        """As the target was given."""
        parts = self.split(flat)
        if self.kind == "mapping":
            return {name: part if part.ndim else float(part) for name, part in parts.items()}
        if self.kind == "series":
            try:
                return _series(flat, self.labels or tuple(parts), bool(self.labels))
            except ImportError:  # a run folder is read without pandas
                return flat
        return next(iter(parts.values()))

    def _ends(self, shape: Shape) -> Iterator[str]:
        if self.labels:
            return (f"[{label}]" for label in self.labels)
        return ("".join(f"[{i}]" for i in index) for index in product(*map(range, shape)))


def make_target(target: Any, sigma: Any) -> Target:
    kind: Literal["array", "series", "mapping"] = "array"
    given, labels, key = {VALUE: target}, labels_of(target), None
    if isinstance(target, Mapping) or hasattr(target, "columns"):
        kind, given = "mapping", {str(name): target[name] for name in target.keys()}  # noqa: SIM118
        if not labels:
            given, labels, target = _aligned(given)
    elif labels and all(isinstance(label, str) for label in target.index):
        kind, given, labels = "series", dict(zip(labels, np.asarray(target), strict=True)), ()
    elif labels:
        kind = "series"
    if labels:
        key = str(target.index.name or "") or None
    if len(set(every := labels_of(target))) < len(every):
        raise InputError("target has a label twice in its index. Give each row its own.")
    arrays = {name: _numbers("target", part) for name, part in given.items()}
    values = np.concatenate([np.empty(0), *(array.ravel() for array in arrays.values())])
    if values.size > MOST_OBSERVATIONS:
        raise InputError(
            f"target has {values.size:,} values, and the most is {MOST_OBSERVATIONS:,}. Average "
            "neighbouring ones, or match summaries of them."
        )
    if np.isnan(values).all() or np.isinf(values).any():
        raise refusal("target", target, "finite numbers, at least one, with NaN for not observed")
    parts = {name: array.shape for name, array in arrays.items()}
    bare = Target(kind, parts, values, None, labels, key)
    return bare if sigma is None else Target(kind, parts, values, _sigma(sigma, bare), labels, key)


def _aligned(given: dict[str, Any]) -> tuple[dict[str, Any], tuple[str, ...], Any]:
    """Series with the same labels are as a DataFrame's columns. Also the labels, and a Series."""
    indexes = [labels_of(part) for part in given.values()]
    first: Any = next(iter(given.values()), None)
    if indexes and indexes[0] and all(sorted(index) == sorted(indexes[0]) for index in indexes):
        if len(set(indexes[0])) == len(indexes[0]):
            given = {name: part.reindex(first.index) for name, part in given.items()}
        return given, indexes[0], first
    for (name, part), index in zip(given.items(), indexes, strict=True):
        if index and not part.index.is_monotonic_increasing:
            raise InputError(
                f"target's {printable(name)} is a Series beside other things, so it is matched by "
                "position, but its index is not in order. Sort it, or give it as an array."
            )
    return given, (), given


def labels_of(table: Any) -> tuple[str, ...]:
    """Of the rows of a Series or a DataFrame."""
    if not (hasattr(table, "to_dict") and hasattr(table, "index")):
        return ()
    return tuple(str(label).removesuffix(" 00:00:00") for label in table.index)


def _numbers(name: str, given: Any) -> Floats:
    if hasattr(given, "to_numpy") and hasattr(given, "isna"):
        given = given.astype(object).where(~given.isna(), math.nan).tolist()
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), math.nan)
    return real_array(name, given, NUMBERS)


def _sigma(sigma: Any, target: Target) -> Floats:
    own = labels_of(sigma)
    if (
        isinstance(sigma, Mapping)
        or hasattr(sigma, "columns")
        or (own and not target.labels and len(target.parts) > 1)
    ):
        if set(map(str, sigma.keys())) != set(target.parts):
            names = (
                printable(listed(list(map(str, each)))) for each in (sigma.keys(), target.parts)
            )
            raise InputError("sigma has {}, but target has {}. Give the same names.".format(*names))
        by_name = {str(name): _numbers("sigma", sigma[name]) for name in sigma.keys()}  # noqa: SIM118
        arrays = [by_name[name] for name in target.parts]
    elif (array := _numbers("sigma", sigma)).shape == target.values.shape:
        arrays = list(target.split(array).values())
    else:
        arrays = [array] * len(target.parts)
    if isinstance(sigma, Mapping):
        own = next(filter(None, map(labels_of, sigma.values())), ())
    if own and target.labels and set(own) == set(target.labels):
        places = {label: place for place, label in enumerate(own)}
        order = [places[label] for label in target.labels]
        arrays = [array[order] if array.ndim else array for array in arrays]
    flat = []
    for array, shape in zip(arrays, target.parts.values(), strict=True):
        try:
            flat.append(np.broadcast_to(array, shape).ravel())
        except ValueError:
            raise InputError(
                f"sigma has shape {array.shape}, but target has shape {shape}. Give one number, "
                "or one for each value."
            ) from None
    found = np.where(target.is_observed, np.concatenate(flat), np.nan)
    if (bad := np.flatnonzero(target.is_observed & ~((found > 0) & (found < np.inf)))).size:
        raise InputError(
            f"sigma is {found[bad[0]]} for {printable(target.names[bad[0]])}. Give each "
            "observation a standard error above 0, or make its target NaN."
        )
    return found


def _series(values: Floats, labels: tuple[str, ...], are_converted: bool) -> Any:
    import pandas

    for convert in (pandas.to_numeric, _dates) if are_converted else ():
        try:
            return pandas.Series(values, convert(list(labels)))
        except (ValueError, TypeError):
            continue
    return pandas.Series(values, list(labels))


def _dates(labels: list[str]) -> Any:
    import pandas

    return pandas.to_datetime(labels, format="ISO8601")
