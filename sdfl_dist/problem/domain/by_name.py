"""Arguments that come with labels, as mappings by the variables' names."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.labels.axes import Axis, axes_of, indexes_of, is_xarray, without_gaps
from sdfl_dist.labels.matching import first_repeat, match_labels
from sdfl_dist.utils.text import listed, nearest_name, printable

PLACE = re.compile(r"(?<![\w.])x\[\d+\]")  # the name of a variable that was given none
SIDES = (
    re.compile(r"(?i)\W*(?:min|lo|lb|l$|from|left)"),
    re.compile(r"(?i)\W*(?:max|up|hi|ub|u$|to$|right)"),
)
FOR_EACH_VARIABLE = ("bounds", "integrality", "step")


def by_name(given: Mapping[str, Any], start: str, may_name: bool) -> dict[str, Any]:
    """The arguments, with none left that has labels. `start` is x0, or else points.

    Its labels become the names if it `may_name` them. If not, they still serve to match the others.
    """
    found, point = dict(given), given[start]
    names = given.get("names")
    names = list(map(str, names)) if names is not None and not isinstance(names, str) else None
    labels: Sequence[str] = _mapping_names(point) or names or ()
    if (
        getattr(point, "ndim", 0) == 2
        and _speaks_of(point, names or ())
        and not _speaks_of(point.T, labels)
    ):
        point = point.T  # its rows are the variables
    if indexes_of(point) and (axes := axes_of(point)):
        own, rows = _labels(start, axes[-1]), _entries(point)
        are_texts = own and all(isinstance(label, str) for label in indexes_of(point)[-1])
        if names and own and set(match_labels(names, own).places) != {-1}:
            places = _places(start, own, names, are_all_needed=True)
            rows = [[row[k] for k in places] for row in rows]
        elif are_texts and may_name and not names:
            rows, labels = [dict(zip(own, row, strict=True)) for row in rows], own
        elif (
            own
            and not axes[-1].is_numbered
            and not (names and any(_speaks_of(given.get(a), names) for a in FOR_EACH_VARIABLE))
        ):
            labels = own
        found[start] = rows if len(axes) > 1 else rows[0]
    for argument in FOR_EACH_VARIABLE:
        if indexes_of(table := given.get(argument)):
            found[argument], labels = _in_order(argument, table, labels)
    _refuse_sides(found.get("bounds"), labels)
    return found


def _in_order(argument: str, table: Any, labels: Sequence[str]) -> tuple[Any, Sequence[str]]:
    """Also the variables' labels, which are its own if nothing before it had any."""
    table = table.to_pandas() if is_xarray(table) else table
    if table.ndim == 2:
        is_turned = (
            _speaks_of(table.T, labels)
            or _sides(axes_of(table)[0])
            and not _sides(axes_of(table)[1])
        )
        table = table.T if is_turned and not _speaks_of(table, labels) else table
        table = table.iloc[:, _min_and_max(argument, axes_of(table)[1])]
    axis = axes_of(table)[0]
    own, entries = _labels(argument, axis), _entries(table)
    if table.ndim == 2:  # where pandas has made NaN of None
        entries = [[None if entry != entry else entry for entry in row] for row in entries]
    else:
        (entries,) = entries
    if argument == "bounds" and not (any(map(_is_several, entries)) or _speaks_of(table, labels)):
        return [entries[k] for k in _min_and_max(argument, axis)], labels  # one pair for all
    if not labels and all(PLACE.fullmatch(label) for label in own or [""]):
        return dict(zip(own, entries, strict=True)), labels
    if not _speaks_of(table, labels) and (axis.is_numbered or not labels):
        return entries, labels or (() if axis.is_numbered else own)
    places = _places(argument, own, labels, are_all_needed=False)
    return Ordered(entries[k] if k >= 0 else None for k in places), labels


def _sides(axis: Axis) -> list[int]:
    """The places of the minimum and the maximum, if its two labels name them."""
    found = [
        [
            k
            for k, label in enumerate(axis.labels)
            if side.match(label.rpartition("_")[2]) or side.match(label)
        ]
        for side in SIDES
    ]
    return [k for (k,) in found] if sorted(found) == [[0], [1]] and len(axis.labels) == 2 else []


def _min_and_max(argument: str, axis: Axis) -> list[int]:
    if places := _sides(axis) or list(range(len(axis.labels))) * axis.is_numbered:
        return places
    given = printable(listed(axis.labels))
    raise InputError(f"{argument} has {given}. Give just min and max for each variable.")


class Ordered(list[Any]):
    """An entry for each variable, with None for its default."""


def _places(
    argument: str, own: Sequence[str], labels: Sequence[str], are_all_needed: bool
) -> list[int]:
    places = match_labels(labels, own).places
    for stranger in (label for k, label in enumerate(own) if k not in set(places)):
        near = nearest_name(stranger, labels)
        remedy = f"Is it meant to be {near}?" if near else f"The variables are {listed(labels)}."
        raise InputError(
            printable(f"{argument} has {stranger!r}, which is not a variable. {remedy}")
        )
    if are_all_needed and -1 in places:
        lacking = labels[places.index(-1)]
        raise InputError(printable(f"{argument} lacks {lacking}. Give it every variable."))
    return places


def _labels(argument: str, axis: Axis) -> tuple[str, ...]:
    if (twice := first_repeat(axis.labels)) is not None:
        raise InputError(printable(f"{argument} has the label {twice} twice. Keep one."))
    return axis.labels


def _entries(table: Any) -> list[Any]:
    """A list for each row, in which whole numbers stay whole."""
    table = table.to_pandas() if is_xarray(table) else table
    return list(without_gaps(table)) if table.ndim > 1 else [without_gaps(table)]


def _speaks_of(table: Any, labels: Sequence[str]) -> bool:
    axes = axes_of(table)
    return bool(axes and labels) and set(match_labels(labels, axes[0].labels).places) != {-1}


def _is_several(entry: Any) -> bool:
    return hasattr(entry, "__len__")


def _mapping_names(point: Any) -> list[str]:
    first = point[0] if isinstance(point, list | tuple) and point else point
    return list(map(str, first)) if isinstance(first, Mapping) else []


def _refuse_sides(bounds: Any, labels: Sequence[str]) -> None:
    """With two variables, the lower bounds and the upper ones would pass for two pairs."""
    if type(bounds) in (list, tuple) and any(_speaks_of(side, labels) for side in bounds[:2]):
        raise InputError(
            "bounds has the lower bounds and then the upper ones. Give a (min, max) pair for each "
            "variable, as pandas.concat([lower, upper], axis=1) does."
        )
