"""Designs as users give them: by label, in a DataFrame or in a list."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.api.arguments import speaks_of_places, wants_an_array
from sdfl_dist.errors import InputError
from sdfl_dist.labels.axes import indexes_of, is_pandas, label_text
from sdfl_dist.problem.designs import DESIGN, Label
from sdfl_dist.problem.domain.by_name import by_name
from sdfl_dist.problem.domain.choice_arguments import choices_among, indices_in
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.problem.variables import (
    choices_by_name,
    entries_of,
    names_of_mapping,
    read_integrality,
    variable_names,
    with_indices,
)
from sdfl_dist.results.findings.parameter_sets import ParameterSets
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.keywords import parameters_of, takes_an_array
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.checks import real_array, refusal
from sdfl_dist.utils.text import composed, listed, printable

MOST = 100_000


class DesignList(NamedTuple):
    labels: tuple[Label, ...]
    names: tuple[str, ...]
    points: Floats
    integer: Flags
    choices: dict[str, Choices]
    inferred: list[str]  # the variables whose choices were not declared
    is_by_name: bool  # so that a function may get keywords

    def ordered_like(self, names: tuple[str, ...]) -> "DesignList":
        places = [self.names.index(name) for name in names]
        return self._replace(
            names=names, points=self.points[:, places], integer=self.integer[places]
        )

    def numbered_like(self, recorded: Mapping[str, Choices]) -> "DesignList":
        """A journal has a choice's index, so those that it knows keep theirs."""
        points, choices = self.points.copy(), dict(self.choices)
        for name in (name for name in self.inferred if name in recorded):
            values, indices = list(recorded[name].values), []
            own = self.choices[name]
            for value, index in zip(own.values, indices_in(recorded[name], own.plain), strict=True):
                index = len(values) if index is None else index
                indices.append(index)
                values[index : index + 1] = [value]
            column = points[:, self.names.index(name)]
            column[:], choices[name] = np.take(indices, column.astype(int)), Choices(tuple(values))
        return self._replace(points=points, choices=choices)


def read_designs(given: Mapping[str, Any]) -> DesignList:
    named = given["designs"].by_name() if isinstance(given["designs"], ParameterSets) else None
    if named and named[0] and given["names"] is None:
        given = {**given, "designs": named[0], "choices": given["choices"] or named[1] or None}
    labels, designs = _with_labels(given)
    given = {**given, "points": designs}
    # Release 0.2 gave a function of one parameter an array, whatever its name.
    is_as_released = "replications" in given and designs is given["designs"]
    may_call_by_name = not (is_as_released and wants_an_array(given, designs))
    given = by_name(given, "points", not speaks_of_places(given))
    rows, names, integrality = given["points"], given["names"], given["integrality"]
    rows = [rows] if isinstance(rows, Mapping) else rows
    inferred, flags = dict[str, Choices](), dict[str, Choices]()
    if is_mapping := isinstance(rows, Sequence) and bool(rows) and isinstance(rows[0], Mapping):
        names, rows = _read_mappings(rows, names, labels)
        columns = dict(zip(names, zip(*rows, strict=True), strict=True))
        if integrality is None:  # as in `result.variables`
            integrality = [all(isinstance(v, Integral) for v in own) for own in columns.values()]
        for name in (n for n in names if n not in (given["choices"] or ())):
            _refuse_long_numbers(name, columns[name])
            if _are_flags(name, columns[name], given):
                flags[name] = Choices((False, True))
            if not all(
                isinstance(value, Real | np.bool_) or _is_number(value) for value in columns[name]
            ):
                _refuse_gaps(name, columns[name], labels)
                inferred[name], columns[name] = choices_among(name, columns[name])  # type: ignore[assignment]
        rows = list(map(list, zip(*columns.values(), strict=True)))
    declared: dict[str, Choices] = {}
    if given["choices"] is not None:
        names, declared, rows = _read_choices(rows, names, given["choices"], is_mapping)
    points = _read_points(rows, labels)
    names = variable_names(names, points.shape[1])
    choices = {name: own for name in names if (own := (declared | inferred | flags).get(name))}
    integer = read_integrality(integrality, names, choices)
    for name, column in zip(np.array(names)[integer], points.T[integer], strict=True):
        if (column % 1).any():
            raise InputError(
                f"{name} is an integer, but a design gives it {column[column % 1 > 0][0]}."
            )
    own_labels = tuple(labels or range(len(points)))
    is_by_name = (
        (may_call_by_name or bool(inferred)) if is_mapping else _needs_keywords(given, names)
    )
    return DesignList(own_labels, names, points + 0.0, integer, choices, [*inferred], is_by_name)


def _needs_keywords(given: Mapping[str, Any], names: tuple[str, ...]) -> bool:
    """Rows with `names` go by name to a function that could not take them as one array."""
    is_named = set(names) <= set(parameters_of(given["fun"]))
    return is_named and not takes_an_array(given["fun"], given["args"])


def _are_flags(name: str, column: Sequence[Any], given: Mapping[str, Any]) -> bool:
    """A Python function gets True and False themselves, unless the goal computes with them."""
    in_goal = re.search(rf"\b{re.escape(name)}\b", f"{given['objective']} {given['constraints']}")
    are_truths = all(isinstance(value, bool | np.bool_) for value in column)
    return are_truths and not (in_goal or isinstance(given["fun"], Command))


def _refuse_long_numbers(name: str, column: Sequence[Any]) -> None:
    for value in (each for each in column if isinstance(each, Integral) and abs(int(each)) > 2**53):
        raise InputError(
            printable(f"{name} is {value}, too long to keep exactly. Give it as text.")
        )


def _is_number(value: Any) -> bool:
    """Such as a Decimal, or an array without axes."""
    return hasattr(value, "__float__") and np.ndim(value) == 0 and not isinstance(value, str)


def _with_labels(given: Mapping[str, Any]) -> tuple[list[Label] | None, Any]:
    """The labels, if there are any, and the designs without them."""
    designs, labels = given["designs"], None
    if isinstance(designs, Mapping) and _is_by_label(designs, given):
        labels, designs = list(designs), list(designs.values())
    if isinstance(designs, list | tuple) and designs and all(map(is_pandas, designs)):
        designs = import_module("pandas").DataFrame(list(designs))
        designs = designs if designs.index.is_unique else designs.reset_index(drop=True)
    if labels is None and is_pandas(designs) and designs.ndim == 2:
        if _are_labels(designs.get(DESIGN), len(designs.columns), given):
            designs = designs.set_index(DESIGN)
        is_turned = given["names"] is not None and set(given["names"]) == set(designs.index)
        index = designs.columns if is_turned else designs.index
        if index.is_unique or index.dtype.kind not in "iu" or index.name == DESIGN:
            labels = index.tolist()  # else it is what pandas.concat has left
    elif labels is None and isinstance(designs, list | tuple) and designs:
        column = [row[DESIGN] for row in designs if isinstance(row, Mapping) and DESIGN in row]
        if len(column) == len(designs) and _are_labels(column, len(designs[0]), given):
            labels, designs = column, [{n: row[n] for n in row if n != DESIGN} for row in designs]
    if (
        hasattr(designs, "__len__")
        and getattr(designs, "ndim", 1) > 0
        and not 0 < len(designs) <= MOST
    ):
        raise InputError(f"There are {len(designs):,} designs. Give from 1 to {MOST:,} points.")
    return labels and _checked(labels), designs


def _is_by_label(designs: Mapping[Any, Any], given: Mapping[str, Any]) -> bool:
    """Else it is one design."""
    if not designs or any(name in designs for name in given["choices"] or ()):
        return False
    if all(isinstance(each, Mapping) or indexes_of(each) for each in designs.values()):
        return True
    are_lists = all(isinstance(each, list | tuple | np.ndarray) for each in designs.values())
    are_lists = are_lists and all(np.ndim(each) for each in designs.values())
    if are_lists and set(designs) & set(parameters_of(given["fun"])):
        raise InputError(
            "The designs have a list for each variable. Give pandas.DataFrame(designs), or a "
            'mapping for each design, as in {"small": {"beds": 4}, "large": {"beds": 8}}.'
        )
    return are_lists


def _are_labels(column: Any, columns: int, given: Mapping[str, Any]) -> bool:
    """A column named design has the labels, unless the simulator wants it."""
    parameters = parameters_of(given["fun"])
    if column is None or columns == 1 or DESIGN in (*parameters, *(given["choices"] or ())):
        return False
    return len(parameters) > 1 or not all(isinstance(each, Real) for each in column)


def _checked(labels: list[Any]) -> list[Label]:
    found: dict[object, Label] = {}
    for label in map(_plain_label, labels):
        if label != label or label == "":
            raise InputError(f"Design {len(found) + 1} has no label. Give each design one.")
        if (key := composed(label) if isinstance(label, str) else label) in found:
            raise InputError(printable(f"Two designs have the label {label!r}. Rename one."))
        found[key] = label
    return list(found.values())


def _plain_label(label: Any) -> Any:
    """One that a run folder can hold."""
    if isinstance(label, tuple):
        return tuple(part if part == part else "" for part in map(_plain_label, label))
    label = label.item() if isinstance(label, np.generic) else label
    is_plain = type(label) in (str, int, bool) or type(label) is float and not np.isinf(label)
    return label if is_plain else label_text(label)


def _subject(labels: list[Label] | None, k: int) -> str:
    return printable(f"The design {labels[k]!r}") if labels else f"points[{k}]"


def _read_mappings(
    points: Sequence[Any], names: Any, labels: list[Label] | None
) -> tuple[list[str], list[list[Any]]]:
    names = names_of_mapping(points[0], names)
    for k, point in enumerate(points):
        if not isinstance(point, Mapping) or point.keys() != set(names):
            raise refusal(
                _subject(labels, k), point, f"a mapping with the names {listed(names, 99)}"
            )
    return names, [[point[name] for name in names] for point in points]


def _refuse_gaps(name: str, column: Sequence[Any], labels: list[Label] | None) -> None:
    for k in (k for k, value in enumerate(column) if isinstance(value, float) and value != value):
        raise InputError(printable(f"{_subject(labels, k)} has no value for {name}. Fill it in."))


def _read_choices(
    points: Any, names: Any, choices: Any, is_mapping: bool
) -> tuple[tuple[str, ...], dict[str, Choices], list[list[Any]]]:
    """The names, their choices, and the rows with an index for each choice."""
    entries = entries_of(points)
    is_table = entries and all(
        isinstance(entry, list | tuple) or np.ndim(entry) for entry in entries
    )
    rows = list(map(entries_of, entries)) if is_table else [entries]
    if len(set(map(len, rows))) > 1 or not rows[0]:
        raise refusal("points", points, "rows with an entry for each variable")
    labels = variable_names(names, len(rows[0]))
    lists = choices_by_name(choices, labels)
    numbered = ((f"points[{i}]", row) for i, row in enumerate(rows))
    return labels, lists, [with_indices(*each, labels, lists, is_mapping) for each in numbered]


def _read_points(points: Any, labels: list[Label] | None) -> Floats:
    table = np.atleast_2d(real_array("points", points, "rows of numbers, all of one length"))
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"points has shape {table.shape}. Give one row of numbers for each point.")
    for k in np.flatnonzero(~np.isfinite(table).all(axis=1)).tolist():
        raise InputError(
            f"{_subject(labels, k)} is {table[k].tolist()}. Give a finite number for each variable."
        )
    return table
