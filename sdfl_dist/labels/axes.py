"""The labels along each axis of a Series, a DataFrame or an xarray, and values in their order."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.labels.matching import Match, match_labels
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed, printable


class Axis(NamedTuple):
    labels: tuple[str, ...] = ()
    dimension: str | None = None  # xarray's name for it

    @property
    def is_numbered(self) -> bool:
        """As pandas does where it is given no labels."""
        return self.labels == tuple(map(str, range(len(self.labels))))


Axes = tuple[Axis, ...]


class Mismatch(Exception):
    """Its words go on from a subject such as "sigma"."""


def is_pandas(thing: Any) -> bool:
    return hasattr(thing, "to_dict") and hasattr(thing, "index") and hasattr(thing, "axes")


def is_xarray(thing: Any) -> bool:
    return all(hasattr(thing, name) for name in ("dims", "indexes", "shape"))


def indexes_of(thing: Any) -> list[Any]:
    """Its pandas index for each axis, or None."""
    if is_xarray(thing):
        return [thing.indexes.get(name) for name in thing.dims]
    return list(thing.axes) if is_pandas(thing) else []


def axes_of(thing: Any) -> Axes:
    indexes = indexes_of(thing)
    names = map(str, thing.dims) if is_xarray(thing) else [None] * len(indexes)
    labels = (() if index is None else tuple(map(label_text, index)) for index in indexes)
    return tuple(map(Axis, labels, names))


def label_text(label: Any) -> str:
    if isinstance(label, tuple):  # whose own text would have NumPy's names for its numbers
        label = tuple(part.item() if isinstance(part, np.number) else part for part in label)
    return label if type(label) is str else str(label).removesuffix(" 00:00:00")


def without_gaps(thing: Any) -> Any:
    """With NaN for what is masked, or is pandas' NA or None."""
    if isinstance(thing, np.ma.MaskedArray):
        return np.ma.filled(thing.astype(float), math.nan)
    if hasattr(thing, "to_numpy") and hasattr(thing, "isna"):
        return thing.astype(object).to_numpy(na_value=math.nan).tolist()
    if isinstance(thing, list | tuple):
        return [each if type(each) is float else without_gaps(each) for each in thing]
    return math.nan if type(thing).__name__ == "NAType" else thing


def aligned(values: Floats, own: Axes, wanted: Axes, whose: str) -> tuple[Floats, str]:
    """The values in the order of the target's axes, and a note if that is in doubt.

    An axis without labels on either side goes by position. One that they lack gets a length of 1.
    """
    if not (own and wanted):
        return values, ""
    if own[0].dimension and wanted[0].dimension:
        values, own = _transposed(values, own, [axis.dimension for axis in wanted])
    elif len(own) > len(wanted):  # a table of one column or one row stands for it
        own = tuple(axis for axis, size in zip(own, values.shape, strict=True) if size > 1)
        values = np.squeeze(values)
    caution = ""
    for k, (theirs, ours) in enumerate(zip(own, wanted, strict=False)):
        if match := match_axes(ours, theirs):
            values = values.take(match.places, axis=k)
            caution = caution or match.caution("the target", whose)
    return values, caution


@lru_cache(maxsize=16)  # a simulator gives the same labels at every call
def match_axes(wanted: Axis, given: Axis) -> Match | None:
    if not (wanted.labels and given.labels):
        return None
    match = match_labels(wanted.labels, given.labels)
    if match.twice:
        raise Mismatch(printable(f"has the label {given.labels[match.twice[0]]} twice."))
    lacking = [label for label, k in zip(wanted.labels, match.places, strict=True) if k < 0]
    if given.is_numbered and len(lacking) == len(wanted.labels):
        return None
    if lacking:
        words = f"has the labels {listed(given.labels)}, but lacks the target's {listed(lacking)}."
        raise Mismatch(printable(words))
    return match


def _transposed(values: Floats, own: Axes, wanted: list[str | None]) -> tuple[Floats, Axes]:
    places = {axis.dimension: k for k, axis in enumerate(own)}
    if any(values.shape[k] > 1 for name, k in places.items() if name not in wanted):
        given, ours = (listed(list(map(str, names))) for names in (places, wanted))
        raise Mismatch(printable(f"has the dimensions {given}, but the target has {ours}."))
    order = [places[name] for name in wanted if name in places]
    shape = [values.shape[places[name]] if name in places else 1 for name in wanted]
    moved = np.moveaxis(values, order, range(len(order))).reshape(shape)
    return moved, tuple(own[places[name]] if name in places else Axis() for name in wanted)
