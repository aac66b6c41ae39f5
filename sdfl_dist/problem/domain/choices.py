"""The values that one variable may take.

A point holds a choice's *index* in the user's list. The search sees its *rank*: its place in the
sorted list if the choices are numbers, and else its index.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdfl_dist.labels.objects import label_of
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import printable

ALMOST_HALF = 0.5 - 1e-9  # a larger remainder would round to the index of another choice


@dataclass(frozen=True)
class Choices:
    values: tuple[Any, ...]  # in the user's order

    @cached_property
    def is_ordered(self) -> bool:
        return all(map(is_quantity, self.values))

    @cached_property
    def plain(self) -> tuple[Any, ...]:
        """As a table can hold them: any object but a text, number, bool or None is its label."""
        forms = [value if is_plain(value) else label_of(value) for value in self.values]
        counts = Counter(forms)  # all lambdas have one name
        return tuple(
            form if is_plain(value) or counts[form] == 1 else f"{form} #{index}"
            for index, (value, form) in enumerate(zip(self.values, forms, strict=True))
        )

    def at(self, index: float) -> Any:
        return self.values[round(index)]

    def shown(self, index: float) -> str:
        """For a message: a text in quotes, a number in full, and an object by its label."""
        if is_plain(value := self.at(index)):
            return printable(repr(value).removesuffix(".0"))
        return printable(self.plain[round(index)])

    def to_index(self, ranks: Floats) -> Floats:
        """A fraction is kept, for slopes: the index of the nearest rank, plus the remainder."""
        return self._permuted(ranks, self._order)

    def to_rank(self, indices: Floats) -> Floats:
        return self._permuted(indices, self._ranks)

    def number(self, indices: Floats) -> Floats:
        """Of ordered choices. A fraction lies on the line to the next one by value."""
        ranks, numbers = self.to_rank(indices), self._sorted_numbers
        nearest, last = self._nearest(ranks), numbers.size - 1
        below = np.clip(nearest - (ranks < nearest), 0, max(last - 1, 0))
        with np.errstate(invalid="ignore"):  # a choice may be infinite
            rise = (ranks - nearest) * (numbers[np.minimum(below + 1, last)] - numbers[below])
            return np.asarray(numbers[nearest] + np.where(ranks == nearest, 0, rise))

    @cached_property
    def _order(self) -> NDArray[np.intp]:
        """The index of each rank."""
        indices = range(len(self.values))
        return np.array(sorted(indices, key=self.at) if self.is_ordered else indices, np.intp)

    @cached_property
    def _ranks(self) -> NDArray[np.intp]:
        return np.argsort(self._order)

    @cached_property
    def _is_sorted(self) -> bool:
        return bool((np.diff(self._order) > 0).all())

    @cached_property
    def _sorted_numbers(self) -> Floats:
        return np.array(self.values, dtype=float)[self._order]

    def _nearest(self, places: Floats) -> NDArray[np.intp]:
        return np.asarray(np.fmin(np.fmax(np.rint(places), 0), len(self.values) - 1), np.intp)

    def _permuted(self, places: Floats, table: NDArray[np.intp]) -> Floats:
        if self._is_sorted:
            return places
        nearest = self._nearest(places)
        return np.asarray(table[nearest] + np.clip(places - nearest, -ALMOST_HALF, ALMOST_HALF))


def is_quantity(value: Any) -> bool:
    """The members of an IntEnum are names, whose numbers say nothing of their effect."""
    return isinstance(value, Real) and not isinstance(value, bool | Enum)


def is_plain(value: Any) -> bool:
    return value is None or type(value) in (str, bool, int, float)


def values_by_name(
    integer: Mapping[str, bool], choices: Mapping[str, Choices], x: Floats
) -> dict[str, Any]:
    """With true integers, and the choices themselves. `integer` has every variable."""
    return {
        name: choices[name].at(value) if name in choices else int(value) if whole else value
        for (name, whole), value in zip(integer.items(), x.tolist(), strict=True)
    }
