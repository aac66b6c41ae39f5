"""The labels along each axis of a Series, a DataFrame or an xarray, and values in their order."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.labels.matching import Match, match_labels, match_levels
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed, printable


class Axis(NamedTuple):
    labels: tuple[str, ...] = ()
    name: str | None = None
    is_dimension: bool = False  # of an xarray, which goes by its name alone
    levels: tuple["Axis", ...] = ()  # of a MultiIndex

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
    if _are_rows(thing):
        return Axis(), *axes_of(thing[0])
    if not is_xarray(thing):
        return tuple(map(axis_of, indexes_of(thing)))
    axes = []
    for name in thing.dims:  # a lone coordinate labels its dimension, even if it is no index
        along = [each for each in thing.coords.values() if each.dims == (name,)]
        index = thing.indexes.get(name, along[0].to_index() if len(along) == 1 else ())
        axes.append(axis_of(index)._replace(name=str(name), is_dimension=True))
    return tuple(axes)


def axis_of(index: Any) -> Axis:
    """Of an index, or of a column of keys."""
    index = index.to_pandas() if is_xarray(index) else index
    name, count = getattr(index, "name", None), getattr(index, "nlevels", 1)
    levels = tuple(axis_of(index.get_level_values(k)) for k in range(count) if count > 1)
    return Axis(tuple(map(label_text, index)), None if name is None else str(name), False, levels)


def with_rows_by(key: str | None, table: Any) -> Any:
    """A DataFrame whose columns go by that name is turned round."""
    is_turned = key and is_pandas(table) and [axis.name for axis in table.axes[1:]] == [key]
    return table.T if is_turned and table.index.name != key else table


def _are_rows(thing: Any) -> bool:
    """A list of Series that have the same labels, in any order."""
    if not (isinstance(thing, list | tuple) and thing and all(map(is_pandas, thing))):
        return False
    is_simple = all(row.ndim == 1 and row.index.is_unique for row in thing)
    return is_simple and len({frozenset(row.index) for row in thing}) == 1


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
    if _are_rows(thing):
        thing = [row.reindex(thing[0].index) for row in thing]
    if isinstance(thing, list | tuple):
        return [each if type(each) is float else without_gaps(each) for each in thing]
    return math.nan if type(thing).__name__ == "NAType" else thing


def aligned(values: Floats, own: Axes, wanted: Axes, whose: str) -> tuple[Floats, str]:
    """The values in the order of the target's axes, and a note if that is in doubt.

    An axis without labels on either side goes by position. One that they lack gets a length of 1.
    """
    if not (own and wanted):
        return values, ""
    if len(own) > len(wanted):  # a table of one column or one row stands for it
        own = tuple(axis for axis, size in zip(own, values.shape, strict=True) if size > 1)
        values = np.squeeze(values)
    if own and len(own) <= len(wanted):
        homes = _homes(own, wanted)
        values = np.moveaxis(
            values[(..., *[None] * (len(wanted) - len(own)))], range(len(own)), homes
        )
        own = tuple(own[homes.index(k)] if k in homes else Axis() for k in range(len(wanted)))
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
    if wanted.levels and len(wanted.levels) == len(given.levels):
        order = np.argsort(_homes(given.levels, wanted.levels))
        theirs = [given.levels[k].labels for k in order]
        match = match_levels([level.labels for level in wanted.levels], theirs)
    else:
        match = match_labels(wanted.labels, given.labels)
    if match.twice:
        raise Mismatch(printable(f"has the label {given.labels[match.twice[0]]} twice."))
    lacking = [label for label, k in zip(wanted.labels, match.places, strict=True) if k < 0]
    if (given.is_numbered or wanted.is_numbered) and len(lacking) == len(wanted.labels):
        return None
    if lacking:
        words = f"has the labels {listed(given.labels)}, but lacks the target's {listed(lacking)}."
        raise Mismatch(printable(words))
    return match


def _homes(own: Axes, wanted: Axes) -> list[int]:
    """For each axis, which of the target's it is: by its name, its labels, or else its place."""
    names, given = [axis.name for axis in wanted], [axis.name for axis in own]
    if len(set(given)) == len(given) and all(name and name in names for name in given):
        return list(map(names.index, given))
    if own[0].is_dimension and wanted[0].is_dimension:
        theirs, ours = (listed(list(map(str, each))) for each in (given, names))
        raise Mismatch(printable(f"has the dimensions {theirs}, but the target has {ours}."))
    if len(own) == 1 < len(wanted) and not own[0].is_numbered:
        matches = (match_labels(axis.labels, own[0].labels).places for axis in wanted)
        fits = [k for k, places in enumerate(matches) if places and -1 not in places]
        if len(fits) > 1:
            raise Mismatch("has labels that fit several of the target's axes, and no name for one.")
        return fits or [len(wanted) - 1]
    homes = list(range(len(wanted) - len(own), len(wanted)))
    is_turned = len(own) == 2 and any(
        n and n == names[k] for n, k in zip(given, homes[::-1], strict=True)
    )
    return homes[::-1] if is_turned else homes
