"""The `choices` argument, and what `x0`, `bounds` and `step` may say of such a variable."""

import math
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.domain.choices import Choices, is_plain, is_quantity
from sdfl_dist.utils.checks import refusal
from sdfl_dist.utils.text import listed, nearest_name

MOST = 10_000  # choices of one variable
SAME = 1e-12  # so that 0.3 finds the 0.30000000000000004 of numpy.arange
STEP_SHARE = 0.25  # of an ordered list


def read_choices(name: str, given: Any) -> Choices:
    subject = f"choices of {name}"
    if isinstance(given, set | frozenset):
        raise InputError(
            f"{subject} is a set, which has no order, so a run could not be repeated. Give a list, "
            "such as sorted(...) of it."
        )
    is_scalar = not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    if is_scalar or isinstance(given, str | bytes | Mapping):
        raise refusal(subject, given, 'a list, such as ["fifo", "lifo"] or [10, 15, 22]')
    values = tuple(map(_from_numpy, islice(given, MOST + 1)))
    if not values:
        raise InputError(f"{subject} is empty. List the values that {name} may take.")
    if len(values) > MOST:
        raise InputError(f"{subject} has over {MOST:,} values. Make {name} an integer instead.")
    choices, seen = Choices(values), set()
    for index, value in enumerate(values):
        if is_quantity(value) and value != value:
            raise InputError(f"{subject} has NaN. Remove it, or use None for no value.")
        if (key := identity(value)) in seen:
            raise InputError(f"{subject} has {choices.shown(index)} twice. List each choice once.")
        seen.add(key)
    return choices


def choices_among(name: str, column: Sequence[Any]) -> tuple[Choices, list[int]]:
    """The distinct values of a column, and the index of each entry."""
    distinct: dict[object, tuple[int, Any]] = {}
    values = map(_from_numpy, column)
    indices = [distinct.setdefault(identity(each), (len(distinct), each))[0] for each in values]
    return read_choices(name, [value for _, value in distinct.values()]), indices


def indices_in(choices: Choices, values: Iterable[Any]) -> list[int | None]:
    """None for a value that is not among the choices."""
    known: dict[object, int | None] = {identity(v): index for index, v in enumerate(choices.plain)}
    found = []
    for value in map(_from_numpy, values):
        if (key := identity(value)) not in known:
            known[key] = _find(choices, value)
        found.append(known[key])
    return found


def index_of_choice(subject: str, name: str, choices: Choices, given: Any) -> int:
    """`subject` is what a message calls the argument in which `name` is `given`."""
    if (index := _find(choices, given := _from_numpy(given))) is None:
        raise InputError(
            f"{subject} is {reprlib.repr(given)} for {name}, which is not one of its choices. "
            + _remedy(choices, given)
        )
    return index


def index_of_entry(subject: str, name: str, choices: Choices, given: Any) -> int:
    """In a list, a number is an index, as in `result.x`. What cannot be one is a choice."""
    count = len(choices.values)
    if not is_quantity(given := _from_numpy(given)):
        return index_of_choice(subject, name, choices, given)
    as_choice = _find(choices, given)
    if not (0 <= given < count and given == int(given)):
        if as_choice is None:
            raise InputError(
                f"{subject} is {given} for {name}, which is neither an index from 0 to {count - 1} "
                f"nor one of its choices. {_remedy(choices, given)}"
            )
        return as_choice
    if as_choice not in (None, index := int(given)):
        warn(
            f"{subject} is a list, so its {index} for {name} is an index, and stands for "
            f"{choices.shown(index)}. To give the choice {index} itself, use a mapping by name."
        )
    return index


def check_bounds(name: str, choices: Choices, lower: float, upper: float) -> None:
    """Bounds of its own must leave out no choice, whether they speak of indices or of values."""
    if lower <= 0 and len(choices.values) - 1 <= upper:
        return
    if not (choices.is_ordered and lower <= min(choices.values) and max(choices.values) <= upper):
        raise InputError(
            f"{name} has choices, and the bounds ({lower:g}, {upper:g}) that do not cover them. "
            "Leave its bounds out, and list only the choices that it may take."
        )


def first_step(name: str, choices: Choices, given: float) -> float:
    """In places of the sorted list. `given` is NaN if the variable has no step of its own."""
    count = len(choices.values)
    if math.isnan(given) or count == 1:
        return max(1, round(STEP_SHARE * count)) if choices.is_ordered else 1
    if not choices.is_ordered and not 0 < given <= 1:
        raise InputError(
            f"The step of {name} is {given:g}, but its choices have no order. Leave its step out."
        )
    if not 0 < given < count:
        raise InputError(
            f"The step of {name} is {given:g}, but counts places in its list of choices. Give one "
            f"from 1 to {count - 1}, or leave it out."
        )
    return given


def _from_numpy(value: Any) -> Any:
    is_scalar = isinstance(value, np.generic) and value.dtype.kind in "biufU"
    return value.item() if is_scalar else value


def identity(value: Any) -> tuple[object, object]:
    """15000 is 15e3, but True is not 1."""
    if is_quantity(value):
        return "number", value
    if type(value) is str:
        return str, unicodedata.normalize("NFC", value)
    try:
        hash(value)
    except TypeError:
        return "unhashable", id(value)
    return type(value), value


def _find(choices: Choices, given: Any) -> int | None:
    """An object is also known by its label, which is what `load` gives for it."""
    for forms in (choices.values, choices.plain):
        with suppress(ValueError):
            return list(map(identity, forms)).index(identity(given))
    return next((i for i, value in enumerate(choices.values) if _is_alike(value, given)), None)


def _is_alike(value: Any, given: Any) -> bool:
    if is_quantity(value) and is_quantity(given):
        return isinstance(value, float) and math.isclose(value, given, rel_tol=SAME)
    with suppress(Exception):  # users' objects can raise anything
        return not is_plain(value) and bool(np.array_equal(value, given))
    return False


def _remedy(choices: Choices, given: Any) -> str:
    indices = range(len(choices.values))
    spellings = {str(choices.plain[index]): index for index in indices}
    near = None
    if choices.is_ordered and is_quantity(given) and math.isfinite(given):
        near = min(indices, key=lambda index: abs(choices.at(index) - given))
    elif isinstance(given, str) and (spelling := nearest_name(given, spellings)):
        near = spellings[spelling]
    guess = "" if near is None else f"Is it meant to be {choices.shown(near)}? "
    return f"{guess}The choices are {listed([choices.shown(index) for index in indices])}."
