"""An objective and constraints, as the strings that the product gets and as functions of them.

Python evaluates the strings here, so the peers and the truth do not rest on the product's parser.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import CodeType

import numpy as np

Outputs = Mapping[str, float]

MULTIPLIERS_CHARGED = 5
ROUNDING = 1e-6
_FUNCTIONS = {f.__name__: f for f in (abs, min, max, math.sqrt, math.exp, math.log)}


@dataclass(frozen=True)
class Constraint:
    text: str
    multiplier: float  # or what stands in for it: see `constrained.multipliers`
    tolerance: float = ROUNDING  # two standard errors, where the truth is a Monte Carlo mean

    @property
    def equality(self) -> bool:
        return "==" in self.text

    @property
    def excess(self) -> str:
        """An expression that is 0 on the boundary, and positive beyond an inequality's."""
        left, relation, right = re.split("(<=|>=|==)", self.text)
        return f"({right}) - ({left})" if relation == ">=" else f"({left}) - ({right})"

    def violation(self, excess: float) -> float:
        return abs(excess) if self.equality else max(excess, 0.0)

    def holds(self, excess: float) -> bool:
        return self.violation(excess) <= self.tolerance


@dataclass(frozen=True)
class Goal:
    names: Sequence[str]  # of the variables
    objective: str
    constraints: Sequence[Constraint]

    def on_variables(self, constraint: Constraint) -> bool:
        return set(_compiled(constraint.excess).co_names) <= {*self.names, *_FUNCTIONS}

    @property
    def known(self) -> list[Constraint]:
        """The constraints that can be checked without a call."""
        return [c for c in self.constraints if self.on_variables(c)]

    def value(self, expression: str, x: np.ndarray, means: Outputs | None = None) -> float:
        scope = {**_FUNCTIONS, **dict(zip(self.names, x, strict=True)), **(means or {})}
        return float(eval(_compiled(expression), {"__builtins__": {}}, scope))

    def allows(self, x: np.ndarray) -> bool:
        return all(c.holds(self.value(c.excess, x)) for c in self.known)

    def holding(self, x: np.ndarray, means: Outputs) -> tuple[bool, ...]:
        return tuple(c.holds(self.value(c.excess, x, means)) for c in self.constraints)

    def score(self, x: np.ndarray, means: Outputs) -> float:
        """The objective, plus more for each violation than it can have gained."""
        fines = (
            c.multiplier * c.violation(self.value(c.excess, x, means)) for c in self.constraints
        )
        return self.value(self.objective, x, means) + MULTIPLIERS_CHARGED * sum(fines)


@cache
def _compiled(expression: str) -> CodeType:
    return compile(expression, "<goal>", "eval")
