"""What there is to model: the largest parts of the goal that are affine in the outputs.

One call gives an unbiased value of such a part, and the noise that its outputs share cancels in
it. The objective and the constraints are then known functions of these responses' means.
"""

from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.goals.expressions import (
    AFFINE,
    CONSTANT,
    CURVED,
    Expression,
    FunctionCall,
    Operation,
    Statistic,
    combined,
    degree,
    is_risk,
    names_in,
    terms_of,
    with_parts,
)
from sdfl_dist.problem.variables import Problem
from sdfl_dist.utils.arrays import Flags, Floats

PARTS = "level", "spread", "tail"


class Part(NamedTuple):
    """Of a risk. `tails.py` explains them."""

    risk: Statistic
    kind: str


def _of_a_call(response: Expression | Part) -> Expression:
    """One call shows no spread and no tail, so it takes a quantile or a CVaR for the mean."""
    if not isinstance(response, Part):
        return response
    if response.kind == "level":
        return response.risk
    return float(response.kind == "spread" or response.risk.function == "std")


class Responses:
    """`functions` are the objective, and how far each constraint on outputs is exceeded.

    A calibration's outputs come before the named responses, and its objective is not among the
    expressions. Points have the free variables, in the user's units, on their last axis.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._goal = problem, problem.goal
        self._names: dict[Expression | Part, str] = {}
        self.target = self._goal.target
        self.observations = self.target.observed.size if self.target else 0
        objective = combined(float(problem.sign), "*", self._goal.objective)
        slacks = [each.expression for each in self._goal.on_outputs if each.expression is not None]
        excesses = [combined(0.0, "-", self._over_one_divisor(slack)) for slack in slacks]
        first = self._known_apart(problem.sign, self._goal.objective)
        self.functions = [self._split(each) for each in (first, *excesses)]
        # Those of a trade-off, whose first is the first of the functions.
        self.objectives = [
            self._split(self._known_apart(each.sign, each.expression))
            for each in self._goal.objectives
        ]
        self.names = tuple(self._names.values())
        # For each risk, the column of its level, which those of its spread and its tail follow.
        self.risks = {each: [*self._names].index(Part(each, "level")) for each in self._goal.risks}
        self.parts = {k: each.kind for k, each in enumerate(self._names) if isinstance(each, Part)}
        self.kept = [self.observations + column for column in self.risks.values()]
        self.objective_is_curved = degree(objective, self._goal.symbols) == CURVED
        self.objective_column = self.column_of(self.functions[0])
        # For each response, its values for an output of 0 and of 1, if it may limit a chance.
        self.ends = np.reshape([self._ends(*each) for each in self._names.items()], (-1, 2))

    def are_chances(self, values: Floats) -> Flags:
        """For each named response, whether these values of it could be those of a yes or a no."""
        named = values.reshape(-1, values.shape[-1])[:, self.observations :]
        is_end = (named == self.ends[:, 0]) | (named == self.ends[:, 1]) | np.isnan(named)
        return np.asarray(is_end.all(axis=0) & ~np.isnan(self.ends[:, 0]))

    def column_of(self, function: Expression) -> int | None:
        """If the function is one of the responses."""
        return next((k for k, name in enumerate(self.names) if name == function), None)

    def of_calls(self, points: Floats, outputs: Floats) -> Floats:
        """The responses take the place of the outputs on the last axis. NaN marks a failure."""
        x = self._problem.expand(points)
        columns = []
        for response, name in self._names.items():
            values = self._goal.evaluate(_of_a_call(response), x, outputs)
            if name in self.functions[1:] and not isinstance(response, Part):
                values = values * (np.abs(values) > self._goal.rounding(response, x, outputs))
            columns.append(values[..., None])
        values = np.concatenate([outputs[..., : self.observations], *columns], axis=-1)
        values[~np.isfinite(values).all(axis=-1)] = np.nan
        return np.asarray(values)

    def evaluate(self, function: Expression, points: Floats, means: Floats) -> Floats:
        return self._goal.evaluate(function, self._problem.expand(points), means, self.names)

    def _split(self, expression: Expression) -> Expression:
        if is_risk(expression):
            level, spread, tail = (self._name(Part(expression, kind)) for kind in PARTS)
            beyond = combined(FunctionCall("max", (spread, 0.0)), "*", tail)
            return beyond if expression.function == "std" else combined(level, "+", beyond)
        if degree(expression, self._goal.symbols) != AFFINE:
            return with_parts(expression, self._split)
        return self._name(expression)

    def _name(self, response: Expression | Part) -> str:
        return self._names.setdefault(response, f"\0{len(self._names)}")

    def _ends(self, response: Expression | Part, name: str) -> Floats:
        if isinstance(response, Part):
            return np.full(2, np.nan)
        used = names_in(response)
        elsewhere = names_in(
            *self.functions[:1], *self.objectives, *(f for f in self.functions[1:] if f != name)
        )
        if name in self.functions[1:] and name not in elsewhere and len(used) == 1:
            ends = self._goal.evaluate(response, self._problem.x0, np.array([[0.0], [1.0]]), used)
            if ends.min() < 0 < ends.max():
                return np.sort(ends)
        return np.full(2, np.nan)

    def _known_apart(self, sign: int, unsigned: Expression) -> Expression:
        """The surrogate would learn a plane at no cost, but not a known term such as 1 / x."""
        terms, objective = terms_of(unsigned), combined(float(sign), "*", unsigned)
        outputs, variables = self._goal.symbols, self._goal.variables
        known = [term for term in terms if degree(term[1], outputs) == CONSTANT]
        is_curved = any(degree(term, variables) == CURVED for _, term in known)
        if not is_curved or degree(objective, outputs) != AFFINE:
            return objective
        rest = self._split(Operation(0.0, tuple(t for t in terms if t not in known)))
        return combined(objective.first, "*", Operation(rest, tuple(known)))

    def _over_one_divisor(self, slack: Expression) -> Expression:
        """a / b - c as (a - c * b) / b, whose sign rests on one response and not on two."""
        terms, outputs = terms_of(slack), self._goal.symbols
        unknown = [term for term in terms if degree(term[1], outputs) != CONSTANT]
        sign, ratio = unknown[0]
        if len(unknown) > 1 or not isinstance(ratio, Operation):
            return slack
        divisors = [part for part in ratio.rest if part[0] == "/" and degree(part[1], outputs)]
        if len(divisors) != 1:
            return slack
        rest = tuple(part for part in ratio.rest if part is not divisors[0])
        top, bottom = Operation(ratio.first, rest) if rest else ratio.first, divisors[0][1]
        known = [(way, combined(term, "*", bottom)) for way, term in terms if term is not ratio]
        difference = Operation(0.0, ((sign, top), *known))
        return combined(difference, "/", bottom) if degree(difference, outputs) == AFFINE else slack
