"""A calibration's `x_samples`."""

from typing import Any, Self

import numpy as np

from sdfl_dist.problem.domain.choices import Choices, values_by_name
from sdfl_dist.problem.variables import Problem
from sdfl_dist.utils.arrays import Floats


class ParameterSets(np.ndarray):
    """An array with a row for each set, like `x`. It knows its variables, for `estimate`."""

    _variables: tuple[dict[str, bool], dict[str, Choices]] | None = None

    @classmethod
    def of(cls, problem: Problem, rows: Floats) -> Self:
        sets = rows.view(cls)
        choices = {name: Choices(own.plain) for name, own in problem.choices.items()}
        sets._variables = dict(zip(problem.names, problem.integer.tolist(), strict=True)), choices
        return sets

    def __getitem__(self, key: Any) -> Any:
        """Whole rows keep their variables, and anything else is a plain array."""
        part = np.asarray(self)[key]
        if isinstance(key, tuple) or np.ndim(part) != 2:
            return part
        sets = part.view(type(self))
        sets._variables = self._variables
        return sets

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def by_name(self) -> tuple[list[dict[str, Any]], dict[str, tuple[Any, ...]]] | None:
        """The rows as mappings, and the choices. None for a copy, which may hold anything."""
        if not self._variables:
            return None
        rows = [values_by_name(*self._variables, row) for row in np.asarray(self)]
        return rows, {name: own.values for name, own in self._variables[1].items()}
