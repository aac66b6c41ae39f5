"""The outputs of several calls, as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.simulators.calls import Outcome
from sdfl_dist.utils.arrays import Counts, Flags, Floats
from sdfl_dist.utils.text import DERIVED, VALUE


@dataclass(frozen=True, eq=False)
class Replications:
    """A row for each call and a column for each name. NaN is a missing output or a failed call."""

    names: tuple[str, ...] = ()
    table: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of_values(cls, values: Floats) -> "Replications":
        if np.isnan(values).all():  # failed calls name no output
            return cls((), np.empty((values.size, 0)))
        return cls((VALUE,), values[:, None])

    @classmethod
    def of_outcome(cls, outcome: Outcome) -> "Replications":
        if outcome.failure or outcome.outputs is None:
            return cls.of_values(np.array([outcome.value]))
        names, values = outcome.outputs
        if not np.isnan(outcome.value) and VALUE not in names:
            names, values = (VALUE, *names), np.append(outcome.value, values)
        return cls(names, np.where(np.isfinite(values), values, np.nan)[None])

    @classmethod
    def joined(cls, parts: Iterable["Replications"]) -> "Replications":
        if not (parts := [part for part in parts if part.size]):
            return cls()
        kinds = dict.fromkeys(part.names for part in parts)
        names = tuple(dict.fromkeys(name for kind in kinds for name in kind))
        return cls(names, np.concatenate([part.of(names) for part in parts]))

    @property
    def size(self) -> int:
        return len(self.table)

    @property
    def worked(self) -> Flags:
        return np.asarray(~np.isnan(self.table).all(axis=1))

    def __getitem__(self, rows: slice | Flags | Counts) -> "Replications":
        return Replications(self.names, self.table[rows])

    def of(self, names: Sequence[str]) -> Floats:
        if names == self.names:
            return self.table
        places = {name: place for place, name in enumerate(self.names)}
        padded = np.column_stack([self.table, np.full(self.size, np.nan)])
        return padded[:, [places.get(name, -1) for name in names]]

    def with_derived(self, goal: Goal, x: Floats) -> "Replications":
        """`x` is the point of all the calls, or has a row for each."""
        if not (goal.derives and (more := goal.derived(x, self.names, self.table))):
            return self
        return Replications((*self.names, *more), np.column_stack([self.table, *more.values()]))

    def own_names(self, default_objective: bool) -> tuple[str, ...]:
        """Less `value`, where that is only the default objective's name for the one output."""
        names = tuple(name for name in self.names if not name.startswith(DERIVED))
        if default_objective and len(names) == 2 and names[0] == VALUE:
            value, only = self.of(names).T
            return names[np.array_equal(value, only, equal_nan=True) :]
        return names
