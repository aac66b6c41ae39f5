"""The variables of a problem: checked once, then frozen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.constraints import Constraint
from sdfl_dist.problem.feasible import FeasibleSet
from sdfl_dist.problem.goal import Goal
from sdfl_dist.problem.space import Space, default_step
from sdfl_dist.problem.target import labels_of
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.checks import real_array, refusal
from sdfl_dist.utils.text import listed, nearest_name

ROUNDING = 4 * np.finfo(float).eps  # a start this close outside a bound was meant to be on it
LARGEST_STEP = 1e130  # the search squares steps, which may first grow by many powers of ten


@dataclass(frozen=True)
class Problem:
    """All the variables, fixed ones included, in the user's order and units."""

    x0: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    step: Floats
    names: tuple[str, ...]
    goal: Goal
    sign: int = 1  # the search minimises sign * objective
    given_x0: Floats | None = None  # if a constraint has moved the start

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
        """The free variables, which are all that the search sees."""
        parts = (self.x0, self.lower, self.upper, self.integer, self.step)
        return Space(*(part[self.free] for part in parts))  # type: ignore[arg-type]

    def expand(self, point: Floats) -> Floats:
        """A point of the search, or each of several, with the fixed variables put back."""
        x = np.empty((*point.shape[:-1], self.x0.size))
        x[:], x[..., self.free] = self.x0, point
        return x + 0.0  # an integer rounded to -0.0 becomes 0.0

    def signed_values(self, point: Floats, outputs: Floats) -> Floats:
        """A value for each call at a point, whose mean estimates what the search minimises."""
        return self.sign * self.goal.per_call(self.expand(point), outputs)

    def by_name(self, x: Floats) -> dict[str, Any]:
        rows = zip(self.names, x.tolist(), self.integer, strict=True)
        return {name: int(value) if whole else value for name, value, whole in rows}

    def feasible_set(self, only: tuple[Constraint, ...] = ()) -> FeasibleSet | None:
        """Of the space, under the constraints on the variables. None if there are none."""
        if not (constraints := only or self.goal.on_variables):
            return None

        def slacks(points: Floats) -> Floats:
            x = self.expand(points)
            return np.column_stack([self.goal.slack(each, x) for each in constraints])

        return FeasibleSet(self.space, slacks, np.array([each.is_equality for each in constraints]))


def make_problem(x0: Any, bounds: Any, integrality: Any, names: Any, step: Any) -> Problem:
    if isinstance(x0, Mapping):
        x0, names = list(x0.values()), names_of_mapping(x0, names)
    start = np.atleast_1d(real_array("x0", x0, "a list of numbers, one for each variable"))
    if start.ndim != 1 or start.size == 0:
        raise InputError(
            f"x0 has shape {start.shape}, but must be a flat list with a number for each variable."
        )
    labels = variable_names(names, start.size)
    lower, upper = _read_bounds(
        in_order("bounds", bounds, labels, [(None, None)] * start.size), start.size
    )
    integer = read_integrality(integrality, labels)
    for i, name in enumerate(labels):
        start[i], lower[i], upper[i] = _check_variable(
            name, start[i], lower[i], upper[i], integer[i]
        )
    steps = default_step(start, lower, upper)
    if step is not None:
        steps = _per_variable("step", in_order("step", step, labels, steps.tolist()), start.size)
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
    return Problem(start, lower, upper, integer, steps, labels, Goal(labels))


def names_of_mapping(x0: Mapping[Any, Any], names: Any) -> list[str]:
    if not all(isinstance(name, str) and name for name in x0):
        raise refusal("x0", x0, 'a start for each name, such as {"rate": 1.5}')
    if names is not None and variable_names(names, len(x0)) != tuple(x0):
        raise InputError("x0 gives the variables' names, and names gives others. Leave names out.")
    return list(x0)


def in_order(label: str, given: Any, names: tuple[str, ...], defaults: list[Any]) -> Any:
    """A mapping or a Series by name becomes a list. An entry left out, or None, has its default."""
    if (
        (labels := labels_of(given))
        and getattr(given, "ndim", 0) == 1
        and set(labels) <= set(names)
    ):
        given = given.to_dict()
    if not isinstance(given, Mapping):
        return given
    for key in (key for key in given if key not in names):
        near = nearest_name(str(key), names)
        remedy = f"Is it meant to be {near}?" if near else f"The variables are {listed(names)}."
        raise InputError(f"{label} has {key!r}, which is not a variable. {remedy}")
    pairs = zip(map(given.get, names), defaults, strict=True)
    return [default if entry is None else entry for entry, default in pairs]


def read_integrality(integrality: Any, names: tuple[str, ...]) -> Flags:
    given = in_order("integrality", integrality, names, [False] * len(names))
    flags = _per_variable("integrality", False if given is None else given, len(names))
    if not np.isin(flags, (0, 1)).all():
        raise refusal("integrality", integrality, "True or False for each variable")
    return flags.astype(bool)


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


def _per_variable(name: str, value: Any, size: int) -> Floats:
    wanted = "one value, or a flat list with one for each variable"
    array = real_array(name, value, wanted)
    if array.ndim > 1:
        raise refusal(name, value, wanted)
    if array.ndim == 1:
        _require_length(name, array.size, size)
    return np.full(size, array)


def _read_bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if bounds is None:
        bounds = Bounds()
    if isinstance(bounds, Bounds):
        lower, upper = (np.squeeze(side) for side in (bounds.lb, bounds.ub))
        return _per_variable("bounds", lower, size), _per_variable("bounds", upper, size)
    wanted = "a (min, max) pair for each variable, with None for no limit"
    try:
        pairs = list(bounds)
        if len(pairs) == 2 and not any(isinstance(side, Iterable) for side in pairs):
            pairs = [pairs] * size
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
        raise InputError(f"x0 is {start} for {name}. Start every variable at a finite number.")
    if np.isnan(lower) or np.isnan(upper):
        raise InputError(f"The bounds of {name} are {box}. Use None, not NaN, for no limit.")
    if lower > upper:
        raise InputError(f"The bounds of {name} are crossed: {box}. Give them as (min, max).")
    inside = min(max(start, lower), upper)
    if abs(inside - start) > ROUNDING * abs(start):
        raise InputError(
            f"x0 is {start} for {name}, outside its bounds {box}. Start inside them or widen them."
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
