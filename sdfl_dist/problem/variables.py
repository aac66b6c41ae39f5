"""The variables of a problem: checked once, then frozen."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.designs import Designs
from sdfl_dist.problem.domain.by_name import Ordered
from sdfl_dist.problem.domain.choice_arguments import (
    check_bounds,
    first_step,
    index_of_choice,
    index_of_entry,
    read_choices,
)
from sdfl_dist.problem.domain.choices import Choices, values_by_name
from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.domain.space import Space, default_step
from sdfl_dist.problem.goals.constraints import Constraint
from sdfl_dist.problem.goals.goal import Goal, with_choices
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.checks import real_array, refusal
from sdfl_dist.utils.text import listed, nearest_name, short

ROUNDING = 4 * np.finfo(float).eps  # a start this close outside a bound was meant to be on it
LARGEST_STEP = 1e130  # the search squares steps, which may first grow by many powers of ten


@dataclass(frozen=True)
class Problem:
    """All the variables, fixed ones included, in the user's order and units.

    A variable with choices is an integer: the index in the user's list.
    """

    x0: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    step: Floats
    names: tuple[str, ...]
    goal: Goal
    sign: int = 1  # the search minimises sign * objective
    given_x0: Floats | None = None  # if a constraint has moved the start
    starts: int = 1  # the searches that share the budget
    designs: Designs | None = None  # to compare, in the place of a search; x0 is the first

    @cached_property
    def choices(self) -> dict[str, Choices]:
        """By name. The goal holds them, with all else that a run folder has only a label for."""
        return {self.names[place]: own for place, own in self.goal.choices.items()}

    @cached_property
    def free(self) -> Flags:
        return self.lower < self.upper

    @property
    def fixed(self) -> dict[str, float]:
        """The values of the variables that equal bounds hold, by name."""
        rows = zip(self.names, self.x0.tolist(), self.free, strict=True)
        return {name: value for name, value, free in rows if not free}

    @cached_property
    def space(self) -> Space:
        """The free variables, which are all that the search sees. It sees a choice's rank."""
        parts = (part[self.free] for part in (self.lower, self.upper, self.integer, self.step))
        return Space(self.reduce(self.x0), *parts)  # type: ignore[arg-type]

    @cached_property
    def _ranked(self) -> list[tuple[int, Choices]]:
        """The free variables whose choices are ordered, by their place in x."""
        places = ((self.names.index(name), own) for name, own in self.choices.items())
        return [(place, own) for place, own in places if own.is_ordered and self.free[place]]

    def expand(self, point: Floats) -> Floats:
        """A point of the search, or each of several, with the fixed variables put back."""
        x = np.empty((*point.shape[:-1], self.x0.size))
        x[:], x[..., self.free] = self.x0, point
        for place, choices in self._ranked:
            x[..., place] = choices.to_index(x[..., place])
        return x + 0.0  # an integer rounded to -0.0 becomes 0.0

    def reduce(self, x: Floats) -> Floats:
        """The inverse of `expand`: the search's point for a full one, or for each of several."""
        x = np.array(x, dtype=float)
        for place, choices in self._ranked:
            x[..., place] = choices.to_rank(x[..., place])
        return np.compress(self.free, x, axis=-1)

    def with_lists(self, outputs: Collection[str]) -> "Problem":
        """With the lengths that a call with these outputs shows."""
        goal = self.goal.with_lists(outputs)
        return self if goal is self.goal else replace(self, goal=goal)

    def signed_values(self, point: Floats, outputs: Floats) -> Floats:
        """A value for each call at a point, whose mean estimates what the search minimises."""
        return self.sign * self.goal.per_call(self.expand(point), outputs)

    def by_name(self, x: Floats) -> dict[str, Any]:
        return values_by_name(dict(zip(self.names, self.integer, strict=True)), self.choices, x)

    def shown(self, place: int, value: float) -> str:
        """One variable's value, for a message."""
        if choices := self.choices.get(self.names[place]):
            return choices.shown(value)
        return short(float(value), self.step[place])

    def feasible_set(self, only: tuple[Constraint, ...] = ()) -> FeasibleSet | None:
        """Of the space, under the constraints on the variables. None if there are none."""
        if not (constraints := only or self.goal.on_variables):
            return None

        def slacks(points: Floats) -> Floats:
            x = self.expand(points)
            return np.column_stack([self.goal.slack(each, x) for each in constraints])

        return FeasibleSet(self.space, slacks, np.array([each.is_equality for each in constraints]))


def make_problem(
    x0: Any, bounds: Any, integrality: Any, names: Any, step: Any, choices: Any = None
) -> Problem:
    if is_mapping := isinstance(x0, Mapping):
        x0, names = list(x0.values()), names_of_mapping(x0, names)
    lists: dict[str, Choices] = {}
    if choices is not None:
        x0 = entries_of(x0)
        names = variable_names(names, len(x0))
        lists = choices_by_name(choices, names)
        x0 = with_indices("The start", x0, names, lists, is_mapping)
    start = np.atleast_1d(real_array("x0", x0, "a list of numbers, one for each variable"))
    if start.ndim != 1 or start.size == 0:
        raise InputError(
            f"x0 has shape {start.shape}, but must be a flat list with a number for each variable."
        )
    labels = variable_names(names, start.size)
    indexed = np.array([name in lists for name in labels])
    lower, upper = _read_bounds(
        in_order("bounds", bounds, labels, [(None, None)] * start.size), indexed
    )
    for i in np.flatnonzero(indexed).tolist():
        check_bounds(labels[i], lists[labels[i]], lower[i], upper[i])
        lower[i], upper[i] = 0, len(lists[labels[i]].values) - 1
    integer = read_integrality(integrality, labels, lists)
    for i, name in enumerate(labels):
        start[i], lower[i], upper[i] = _check_variable(
            name, start[i], lower[i], upper[i], integer[i]
        )
    steps = np.where(indexed, np.nan, default_step(start, lower, upper))
    if step is not None:
        given = in_order("step", step, labels, steps.tolist())
        steps = _per_variable("step", given, indexed, np.nan)
    for i in np.flatnonzero(indexed).tolist():
        steps[i] = first_step(labels[i], lists[labels[i]], steps[i])
    if step is not None:
        for name, value, free in zip(labels, steps, lower < upper, strict=True):
            if free and not 0 < value < np.inf:
                raise InputError(f"The step of {name} is {value}. Give a positive, finite step.")
    steps = np.where(integer, np.maximum(steps, 1), steps)
    for name, value, free in zip(labels, steps, lower < upper, strict=True):
        if free and value > LARGEST_STEP:
            raise InputError(
                f"The first step of {name} would be {value:.3g}, too large to compute with. "
                "Leave out a bound that stands for no limit, give a step, or change its units."
            )
    goal = with_choices(Goal(labels), labels, lists)
    return Problem(start, lower, upper, integer, steps, labels, goal)


def problem_of_designs(
    designs: Designs, names: tuple[str, ...], integer: Flags, goal: Goal, sign: int
) -> Problem:
    far = np.full(len(names), np.inf)
    return Problem(designs.points[0], -far, far, integer, far, names, goal, sign, designs=designs)


def choices_by_name(given: Any, names: tuple[str, ...]) -> dict[str, Choices]:
    """In the order of the variables."""
    if not isinstance(given, Mapping | None):
        raise refusal("choices", given, 'a list for each name, as in {"policy": ["fifo", "lifo"]}')
    lists = zip(names, in_order("choices", given or {}, names, [None] * len(names)), strict=True)
    return {name: read_choices(name, values) for name, values in lists if values is not None}


def entries_of(point: Any) -> list[Any]:
    """Not through an array, which would turn the numbers beside a text into texts."""
    is_several = isinstance(point, Iterable) and getattr(point, "ndim", 1) > 0
    return list(point) if is_several and not isinstance(point, str | Mapping | set) else [point]


def with_indices(
    subject: str,
    entries: Sequence[Any],
    names: tuple[str, ...],
    choices: Mapping[str, Choices],
    is_mapping: bool,
) -> list[Any]:
    """A point's entries, with an index for each choice."""
    index_of = index_of_choice if is_mapping else index_of_entry
    return [
        index_of(subject, name, choices[name], entry) if name in choices else entry
        for name, entry in zip(names, entries, strict=True)
    ]


def names_of_mapping(x0: Mapping[Any, Any], names: Any) -> list[str]:
    if not all(isinstance(name, str) and name for name in x0):
        raise refusal("x0", x0, 'a start for each name, such as {"rate": 1.5}')
    if names is not None and variable_names(names, len(x0)) != tuple(x0):
        raise InputError("x0 gives the variables' names, and names gives others. Leave names out.")
    return list(x0)


def in_order(label: str, given: Any, names: tuple[str, ...], defaults: list[Any]) -> Any:
    """A mapping by name becomes a list. An entry left out, or None, has its default."""
    if isinstance(given, Ordered):
        _require_length(label, len(given), len(names))
        given = dict(zip(names, given, strict=True))
    if not isinstance(given, Mapping):
        return given
    for key in (key for key in given if key not in names):
        near = nearest_name(str(key), names)
        remedy = f"Is it meant to be {near}?" if near else f"The variables are {listed(names)}."
        raise InputError(f"{label} has {key!r}, which is not a variable. {remedy}")
    pairs = zip(map(given.get, names), defaults, strict=True)
    return [default if entry is None else entry for entry, default in pairs]


def read_integrality(integrality: Any, names: tuple[str, ...], choices: Collection[str]) -> Flags:
    indexed = np.array([name in choices for name in names])
    given = in_order("integrality", integrality, names, [False] * len(names))
    flags = _per_variable("integrality", False if given is None else given, indexed, True)
    flags[indexed & np.isnan(flags)] = True
    if not np.isin(flags, (0, 1)).all():
        raise refusal("integrality", integrality, "True or False for each variable")
    return np.asarray(flags.astype(bool) | indexed)


def variable_names(names: Any, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x[{i}]" for i in range(size))
    labels = (
        tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    )
    if not all(isinstance(label, str) and label for label in labels):
        raise refusal("names", names, "a list of strings, none of them empty")
    _require_length("names", len(labels), size)
    if len(set(labels)) < size:
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"names has {twice!r} twice. Give each variable its own name.")
    return labels


def _require_length(name: str, length: int, size: int) -> None:
    if length != size:
        raise InputError(
            f"{name} has length {length}, but the number of variables is {size}. "
            "Give one entry for each variable."
        )


def _per_variable(name: str, value: Any, indexed: Flags, for_choices: float) -> Floats:
    """One value for all passes over the variables that are `indexed`, which get `for_choices`."""
    wanted = "one value, or a flat list with one for each variable"
    array = real_array(name, value, wanted)
    if array.ndim > 1:
        raise refusal(name, value, wanted)
    if array.ndim == 0:
        return np.where(indexed, for_choices, array)
    _require_length(name, array.size, indexed.size)
    return array


def _read_bounds(bounds: Any, indexed: Flags) -> tuple[Floats, Floats]:
    size, unbounded = indexed.size, (None, None)
    if bounds is None:
        bounds = Bounds()
    if isinstance(bounds, Bounds):
        lower, upper = (np.squeeze(side) for side in (bounds.lb, bounds.ub))
        lower = _per_variable("bounds", lower, indexed, -np.inf)
        return lower, _per_variable("bounds", upper, indexed, np.inf)
    wanted = "a (min, max) pair for each variable, with None for no limit"
    try:
        pairs = list(bounds)
        if len(pairs) == 2 and not any(isinstance(side, Iterable) for side in pairs):
            pairs = [unbounded if has_choices else pairs for has_choices in indexed]
        elif len(pairs) == 1:  # as in SciPy
            pairs = [unbounded if has_choices and size > 1 else pairs[0] for has_choices in indexed]
        for i in np.flatnonzero(indexed[: len(pairs)]):
            pairs[i] = unbounded if pairs[i] is None else pairs[i]
        limits = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]
    except (TypeError, ValueError):
        raise refusal("bounds", bounds, wanted) from None
    _require_length("bounds", len(limits), size)
    table = real_array("bounds", limits, wanted)
    if table.ndim != 2:
        raise refusal("bounds", bounds, wanted)
    return table[:, 0].copy(), table[:, 1].copy()


def _check_variable(
    name: str, start: float, lower: float, upper: float, integer: bool
) -> tuple[float, float, float]:
    """One variable's start and bounds, made consistent or refused."""
    box = f"({lower}, {upper})"
    if not np.isfinite(start):
        raise InputError(
            f"The start of {name} is {start}. Start every variable at a finite number."
        )
    if np.isnan(lower) or np.isnan(upper):
        raise InputError(f"The bounds of {name} are {box}. Give None or nothing for no limit.")
    if lower > upper:
        raise InputError(f"The bounds of {name} are crossed: {box}. Swap min and max.")
    inside = min(max(start, lower), upper)
    if abs(inside - start) > ROUNDING * abs(start):
        raise InputError(
            f"The start of {name} is {start}, outside its bounds {box}. Start inside them or "
            "widen them."
        )
    if not integer:
        return inside, lower, upper
    lower, upper = np.ceil(lower), np.floor(upper)
    if lower > upper:
        raise InputError(
            f"{name} is an integer, but its bounds {box} hold no whole number. Widen them."
        )
    rounded = min(max(round(inside), lower), upper)
    if rounded != inside:
        warn(f"{name} is an integer, so it starts at {rounded:.0f} and not at {start}.")
    return rounded, lower, upper
