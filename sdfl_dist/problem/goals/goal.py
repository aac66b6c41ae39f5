"""What is wanted: an objective and constraints, in the variables and the outputs' means."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.problem.goals.constraints import Constraint, read_constraints
from sdfl_dist.problem.goals.delta_method import linearised
from sdfl_dist.problem.goals.expressions import (
    AFFINE,
    Expression,
    FirstEntry,
    Statistic,
    degree,
    evaluate,
    is_risk,
    names_in,
    risks_in,
    terms_of,
    with_lists,
)
from sdfl_dist.problem.goals.parsing import Parser
from sdfl_dist.problem.goals.risk import value_and_effects
from sdfl_dist.problem.goals.target import Target
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.checks import refusal
from sdfl_dist.utils.text import DERIVED, VALUE

ROUNDING = 1e-14  # of a sum's terms, each of which may have come from some dozens of operations
ONLY_OUTPUT = ""  # its name in the default objective, since a variable too may be named value


class Objective(NamedTuple):
    """One of those of a trade-off."""

    text: str
    expression: Expression
    sign: int  # 1 if lower is better


@dataclass(frozen=True)
class Goal:
    """In its methods, `x` has all the variables and `means` the `symbols`, on the last axis."""

    variables: tuple[str, ...]
    text: str | None = None  # of the objective, if one was given
    objective: Expression = ONLY_OUTPUT
    constraints: tuple[Constraint, ...] = ()
    target: Target | None = None  # of a calibration, in the place of an objective
    choices: dict[int, Choices] = field(default_factory=dict, compare=False)  # by place in x
    objectives: tuple[Objective, ...] = ()  # of a trade-off, whose first is the `objective` too
    points: int = 1  # on its curve

    @cached_property
    def aims(self) -> tuple[Expression, ...]:
        """The objective, or those of a trade-off."""
        return tuple(each.expression for each in self.objectives) or (self.objective,)

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """What its expressions call the outputs, and the statistics of outputs, that it needs."""
        expressions = [c.expression for c in self.constraints if c.expression is not None]
        named = (n for n in names_in(*self.aims, *expressions) if n not in self._places)
        return tuple(dict.fromkeys([*(self.target.observed_names if self.target else ()), *named]))

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """For each symbol, the column of the calls that it rests on. Some may be `derived`."""
        return tuple(map(column_of, self.symbols))

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The outputs that a call itself must give."""
        parts = (each.argument if isinstance(each, Statistic) else each for each in self.symbols)
        return tuple(name or VALUE for name in names_in(*parts) if name not in self._places)

    @cached_property
    def risks(self) -> tuple[Statistic, ...]:
        return tuple(filter(is_risk, self.symbols))

    @cached_property
    def derives(self) -> bool:
        return any(name.startswith(DERIVED) for name in self.outputs)

    def derived(self, x: Floats, names: Sequence[str], calls: Floats) -> dict[str, Floats]:
        """The statistics' arguments in each call, as further outputs. NaN where undefined."""
        found = {}
        for symbol, column in zip(self.symbols, self.outputs, strict=True):
            if isinstance(symbol, Statistic) and column.startswith(DERIVED):
                argument = with_lists(symbol.argument, set(names))
                if set(names_in(argument)) <= {*names, *self.variables}:
                    values = self.evaluate(argument, x, calls, names)
                    found[column] = np.where(np.isfinite(values), values, np.nan)
        return found

    @property
    def lacks_lengths(self) -> bool:
        """Of lists among the outputs, until a call has shown them."""
        return any(isinstance(name, FirstEntry) for name in self.symbols)

    def with_lists(self, outputs: Collection[str]) -> "Goal":
        if not self.lacks_lengths:
            return self
        written_out = partial(with_lists, names=set(outputs))
        objectives = (e._replace(expression=written_out(e.expression)) for e in self.objectives)
        constraints = (
            replace(each, expression=each.expression and written_out(each.expression))
            for each in self.constraints
        )
        return replace(
            self,
            objective=written_out(self.objective),
            objectives=tuple(objectives),
            constraints=tuple(constraints),
        )

    @cached_property
    def on_outputs(self) -> tuple[Constraint, ...]:
        return tuple(each for each in self.constraints if each.outputs(self.variables))

    @cached_property
    def on_variables(self) -> tuple[Constraint, ...]:
        return tuple(each for each in self.constraints if not each.outputs(self.variables))

    @property
    def objective_is_known(self) -> bool:
        """Without a call, since it is in the variables alone."""
        return not self.target and set(names_in(*self.aims)) <= set(self.variables)

    def evaluate(
        self, expression: Expression, x: Floats, means: Floats, symbols: Sequence[str] = ()
    ) -> Floats:
        """NaN or infinite where it is undefined. `symbols` name the columns of other `means`."""
        with np.errstate(all="ignore"):
            value = evaluate(expression, _Values(self, x, symbols or self.symbols, means))
        return np.asarray(value + np.zeros(np.broadcast_shapes(x.shape[:-1], means.shape[:-1])))

    def per_call(self, x: Floats, outputs: Floats) -> Floats:
        """A value for each call at x, whose mean is the objective at the outputs' means."""
        if risks_in(self.objective):
            outputs = self.as_means(outputs)
        if self.objective == self.symbols[0]:
            return outputs[:, 0]
        if degree(self.objective, self.symbols) == AFFINE:
            return self.evaluate(self.objective, x, outputs)
        return linearised(partial(self.evaluate, self.objective, x), outputs)

    def as_means(self, outputs: Floats) -> Floats:
        """Of the calls at one point: values for each, whose means are those of the symbols."""
        outputs, worked = outputs.copy(), ~np.isnan(outputs).any(axis=1)
        for k, symbol in enumerate(self.symbols):
            if is_risk(symbol) and worked.any():
                value, effects = value_and_effects(symbol, outputs[worked, k])
                outputs[worked, k] = value + effects
        return outputs

    def slack(self, constraint: Constraint, x: Floats, means: Floats | None = None) -> Floats:
        if constraint.expression is not None:
            return self.evaluate(constraint.expression, x, np.empty(0) if means is None else means)
        with np.errstate(all="ignore"):
            return np.apply_along_axis(constraint.function or (lambda _: math.nan), -1, x)

    def rounding(self, expression: Expression, x: Floats, means: Floats) -> Floats:
        """How far from 0 rounding alone may put it, as it does 0.1 + 0.2 - 0.3."""
        sizes = (np.abs(self.evaluate(term, x, means)) for _, term in terms_of(expression))
        return np.asarray(sum(ROUNDING * np.nan_to_num(size, posinf=0) for size in sizes))

    def overflows(self, expression: Expression, x: Floats, means: Floats) -> bool:
        try:
            with np.errstate(all="ignore", over="raise"):
                evaluate(expression, _Values(self, x, self.symbols, means))
        except FloatingPointError:
            return True
        return False

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.variables)}


def column_of(symbol: str) -> str:
    if not isinstance(symbol, Statistic):
        return symbol or VALUE
    return symbol.argument if isinstance(symbol.argument, str) else DERIVED + symbol


class _Values(dict[str, Floats]):
    def __init__(self, goal: Goal, x: Floats, symbols: Sequence[str], means: Floats) -> None:
        self._places, self._choices = goal._places, goal.choices
        self._x, self._symbols, self._means = x, symbols, means

    def __missing__(self, name: str) -> Floats:
        if (place := self._places.get(name)) is None:
            return self._means[..., self._symbols.index(name)]
        column = self._x[..., place]
        return self._choices[place].number(column) if place in self._choices else column


def make_goal(
    objective: Any,
    constraints: Any,
    names: tuple[str, ...],
    x0: Floats,
    integer: Flags,
    choices: Mapping[str, Choices],
) -> Goal:
    indexed = [names.index(name) for name in choices]
    found = read_constraints(constraints, names, x0, integer, indexed)
    return with_choices(with_objective(objective, found, names), names, choices)


def with_choices(goal: Goal, names: tuple[str, ...], choices: Mapping[str, Choices]) -> Goal:
    """An expression sees a choice's value, so that must be a number."""
    by_place = {names.index(name): own for name, own in choices.items()}
    unordered = {goal.variables[place] for place, own in by_place.items() if not own.is_ordered}
    parts = [(f'objective "{text}"', own) for text, own, _ in goal.objectives]
    parts += [(f'objective "{goal.text}"', goal.objective)]
    parts += [(f'The constraint "{c.text}"', c.expression or 0.0) for c in goal.constraints]
    for subject, expression in parts:
        inner = (each.argument for each in names_in(expression) if isinstance(each, Statistic))
        for name in (name for name in names_in(expression, *inner) if name in unordered):
            raise InputError(
                f"{subject} computes with {name}, whose choices are not all numbers. Have the "
                "simulator return the number that goes with each choice, as an output."
            )
    return replace(goal, choices=by_place)


def with_target(goal: Goal, target: Target) -> Goal:
    return replace(goal, text="sum of squares", objective=0.0, target=target)


def with_objective(text: Any, constraints: tuple[Constraint, ...], names: tuple[str, ...]) -> Goal:
    if text is None:
        return Goal(names, constraints=constraints)
    if isinstance(text, list | tuple | set | Mapping) and len(text) > 1:
        raise InputError(
            "objective has several entries. Join them in one text with weights, or see how they "
            'trade off: tradeoff(fun, x0, {"cost": "min", "wait": "min"}).'
        )
    return with_outputs(Goal(names, *parse_objective(text, names), constraints))


def parse_objective(text: Any, names: tuple[str, ...]) -> tuple[str, Expression]:
    if not isinstance(text, str) or not text.strip():
        raise refusal("objective", text, 'a text such as "cost" or "wages + 5 * wait"')
    parser = Parser("objective", text, names)
    if parser.comparisons:
        raise parser.error(f"has {parser.comparisons[0]}. Put a comparison under constraints.")
    return parser.side_texts[0], parser.sides[0]


def with_outputs(goal: Goal) -> Goal:
    if not goal.outputs:
        raise InputError(
            f'objective "{goal.text}" names no output, and nor does a constraint, so the simulator '
            f"would not matter. Name an output; a plain number is called {VALUE}."
            " A variable hides an output of the same name."
        )
    return goal
