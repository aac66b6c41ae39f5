"""A call's named outputs: read from what a simulator gives, checked against the goal's needs."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sized
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.labels.axes import indexes_of
from sdfl_dist.problem.goals.target import Target
from sdfl_dist.simulators.calls import Failure, Outcome, Outputs, failed
from sdfl_dist.simulators.tables.data import Data
from sdfl_dist.utils.text import VALUE, composed, listed, nearest_name, printable

MOST_OUTPUTS, LONGEST_LIST, DEEPEST = 10_000, 100, 5
# Reasons for which the goal may be at fault, and not the simulator.
SEVERAL, LACKING = "gave several outputs", "gave no output named "
NO_NUMBER, NO_NUMBERS = "did not return one number", "gave no numbers among its outputs"
MISMATCH = "gave outputs that do not match the target"


class Needs(NamedTuple):
    """What a call must give to count as a success."""

    outputs: tuple[str, ...] = (VALUE,)
    takes_only_output: bool = True  # as the value, whatever its name
    variables: tuple[str, ...] = ()  # which a misspelt name may have been meant for
    target: Target | None = None  # of a calibration
    data: Data | None = None  # the table that the target is from

    def check(self, outcome: Outcome) -> Outcome:
        if outcome.failure or (outcome.outputs is None and self.outputs == (VALUE,)):
            return outcome
        names, values = outcome.outputs or ((), np.empty(0))
        if self.target and names == self.outputs and np.isfinite(values).all():  # of thousands
            return outcome
        if outcome.outputs and not all(map(str.isascii, self.outputs)):
            outcome = self._with_our_accents(outcome, outcome.outputs)
        given = outcome.by_name()
        if self.takes_only_output and VALUE not in given and len(given) == 1:
            given[VALUE] = next(iter(given.values()))
        for name in self.outputs:
            if not math.isfinite(given.get(name, math.nan)):
                return outcome._replace(value=math.nan, failure=self._lack(name, given))
        return outcome._replace(
            value=given.get(VALUE, math.nan) if self.takes_only_output else outcome.value
        )

    def _with_our_accents(self, outcome: Outcome, outputs: Outputs) -> Outcome:
        """A needed name that looks the same is the same, whether or not its accents stand apart."""
        lacking = {composed(name): name for name in set(self.outputs) - set(outputs.names)}
        names = tuple(lacking.pop(composed(name), name) for name in outputs.names)
        return outcome._replace(outputs=outputs._replace(names=names))

    def _lack(self, name: str, given: dict[str, float]) -> Failure:
        if name in given and self.target:
            words = f"It gave {given[name]} for {name}, which is observed."
            return Failure("gave no number for an observation", words, cause=words)
        if name in given:
            return Failure(f"gave {given[name]} for {name}", "The goal needs a number for it.")
        names = printable(listed(list(given), 20))
        if name == VALUE and self.takes_only_output:
            advice = f'Say what to optimise, such as objective="{printable(next(iter(given)))}".'
            return Failure(SEVERAL, f"They are {names}. {advice}", is_bug=True)
        if name.endswith("[0]") and (single := name.removesuffix("[0]")) in given:
            words = f"{single} is one number, not a list. For bad days: quantile({single}, 0.95)."
            return Failure(LACKING + name, words, cause=words)
        others = [each for each in (*given, *self.variables) if each not in self.outputs]
        near = nearest_name(name, others) or nearest_name(name, given, 0.75)
        words = f"Is {name} meant to be {printable(near)}? " if near else ""
        words += f"Its outputs are {names}"
        words += f", and the variables are {listed(self.variables)}." if self.variables else "."
        return Failure(LACKING + name, words, cause=words)


PLAIN = Needs()


class Entries(list[tuple[Any, Any]]):
    """Names and values. A dict would drop one of two with the same name in silence."""


def has_names(returned: Any) -> Entries | None:
    """The entries of a dict, a Series with labels, a named tuple, a record or a dataclass."""
    if isinstance(returned, Entries):
        return returned
    if isinstance(returned, Mapping):
        return Entries(returned.items())
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        return Entries(zip(returned._fields, returned, strict=True))
    if dataclasses.is_dataclass(returned) and not isinstance(returned, type):
        return Entries((f.name, getattr(returned, f.name)) for f in dataclasses.fields(returned))
    if isinstance(returned, np.void) and returned.dtype.names:
        return Entries((name, returned[name]) for name in returned.dtype.names)
    index, *others = indexes_of(returned) or [None]
    if index is not None and not others and all(isinstance(label, str) for label in index):
        return Entries(zip(index, returned.to_numpy(), strict=True))
    return None


def read_named(entries: Entries) -> Outcome:
    """`{"queue": {"wait": 2}, "load": [3]}` has the outputs queue.wait and load[0]."""
    numbers: dict[str, float] = {}
    others = []
    for name, number in _flattened("", entries, DEEPEST):
        if number is None:
            others.append(name)
        elif name in numbers:
            return named_twice(name)
        else:
            numbers[name] = number
        if len(numbers) + len(others) > MOST_OUTPUTS:
            advice = f"Give no more than {MOST_OUTPUTS:,}, each a summary of the run."
            return failed("gave too many outputs", advice, is_bug=True)
    left_out = printable(listed(others))
    if not numbers:
        cause = f"None of {left_out} is a number." if others else "It has no entries."
        return failed(NO_NUMBERS, cause, cause=cause)
    caution = f"Outputs that are not numbers are not kept: {left_out}." if others else ""
    outputs = Outputs(tuple(numbers), np.array(list(numbers.values())))
    return Outcome(math.nan, outputs=outputs, caution=caution)


def named_twice(name: str) -> Outcome:
    words = printable(f"Two of its outputs are named {name}. Rename one.")
    return failed("gave two outputs with one name", words, is_bug=True, cause=words)


def one_number(returned: Any) -> float | None:
    """In any wrapping."""
    if isinstance(returned, float):
        return float(returned)
    if np.ma.is_masked(returned) and returned.size == 1:
        return math.nan
    try:
        array = np.asarray(returned)
        return float(array.item()) if array.dtype.kind in "biufO" else None
    except Exception:  # the object's own conversions may raise anything
        with suppress(Exception):  # a tensor that tracks gradients, or is on a GPU
            return float(returned) if hasattr(returned, "__float__") else None
        return None


def _flattened(prefix: str, entries: Entries, depth: int) -> Iterator[tuple[str, float | None]]:
    for key, entry in entries:
        name = f"{prefix}{key}"
        if type(entry) is float or entry is None or type(entry).__name__ == "NAType":
            yield name, entry if type(entry) is float else math.nan
        elif (inner := has_names(entry)) is not None:
            yield from _flattened(f"{name}.", inner, depth - 1) if depth else [(name, None)]
        elif (number := one_number(entry)) is not None:
            yield name, number
        elif _is_short_list(entry) and None not in (items := list(map(one_number, entry))):
            yield from ((f"{name}[{i}]", item) for i, item in enumerate(items))
        else:
            yield name, None


def _is_short_list(entry: Any) -> bool:
    is_list = isinstance(entry, list | tuple) or getattr(entry, "ndim", 0) == 1
    return is_list and isinstance(entry, Sized) and 0 < len(entry) <= LONGEST_LIST
