"""Arithmetic on named numbers, as a tree. No text of the user's is ever run as code."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import count, takewhile
from typing import Any, Self, TypeGuard

import numpy as np

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}
OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
}
OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum, "sum": np.add}
EVENTS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
CONSTANT, AFFINE, CURVED = 0, 1, 2


@dataclass(frozen=True)
class Operation:
    """`first`, with each operator and its operand applied in turn. A long sum stays shallow."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]

    @property
    def is_sum(self) -> bool:
        return self.rest[0][0] in "+-"


@dataclass(frozen=True)
class FunctionCall:
    function: str
    arguments: tuple["Expression", ...]


Expression = float | str | Operation | FunctionCall  # a str is a name


class Statistic(str):
    """Of the replications at one point. To the expression around it, it is one more name."""

    function: str  # "quantile", "cvar", "std" or "prob"
    argument: Expression  # in one call's outputs
    level: float

    @classmethod
    def of(cls, text: str, function: str, argument: Expression, level: float) -> Self:
        new = cls(text)
        new.function, new.argument, new.level = function, argument, level
        return new

    @property
    def way(self) -> int:
        """-1 if it is about the lowest values."""
        return -1 if self.level < 0.5 else 1

    @property
    def share(self) -> float:
        """Of the calls that it is about."""
        return min(self.level, 1 - self.level) if self.function in ("quantile", "cvar") else 1.0


class FirstEntry(str):
    """`load[0]`, which stands for the whole list until a call has shown its length."""


def is_risk(expression: Expression) -> TypeGuard[Statistic]:
    """A chance is the mean of a yes or a no, but the other statistics are no means."""
    return isinstance(expression, Statistic) and expression.function != "prob"


def risks_in(*expressions: Expression) -> tuple[Statistic, ...]:
    return tuple(filter(is_risk, names_in(*expressions)))


def over_list(function: str, first: str, names: Collection[str]) -> Expression:
    """Of the entries that are among the names, if the first is."""
    entries = (f"{first.removesuffix('[0]')}[{k}]" for k in count())
    if not (found := list(takewhile(lambda name: name in names, entries))):
        return FunctionCall(function, (FirstEntry(first),))
    if function == "sum":
        return Operation(0.0, tuple(("+", name) for name in found))
    return FunctionCall(function, tuple(found))


def with_lists(expression: Expression, names: Collection[str]) -> Expression:
    """With each list written out, as far as a call with these outputs shows it."""
    if isinstance(own := expression, Statistic):
        return Statistic.of(own, own.function, with_lists(own.argument, names), own.level)
    if isinstance(own, FunctionCall) and isinstance(first := own.arguments[0], FirstEntry):
        return over_list(own.function, first, names)
    return with_parts(expression, lambda part: with_lists(part, names))


def combined(left: Expression, operator: str, right: Expression) -> Operation:
    return Operation(left, ((operator, right),))


def parts_of(expression: Expression) -> tuple[Expression, ...]:
    if isinstance(expression, Operation):
        return expression.first, *(operand for _, operand in expression.rest)
    return expression.arguments if isinstance(expression, FunctionCall) else ()


def terms_of(expression: Expression, sign: str = "+") -> list[tuple[str, Expression]]:
    if not (isinstance(expression, Operation) and expression.is_sum):
        return [(sign, expression)]
    parts = [("+", expression.first), *expression.rest]
    return [term for way, part in parts for term in terms_of(part, "+" if way == sign else "-")]


def with_parts(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    if isinstance(expression, Operation):
        first = change(expression.first)
        return Operation(first, tuple((sign, change(part)) for sign, part in expression.rest))
    if isinstance(expression, FunctionCall):
        return FunctionCall(expression.function, tuple(map(change, expression.arguments)))
    return expression


def names_in(*expressions: Expression) -> tuple[str, ...]:
    """In the order in which they first appear."""
    each = ([part] if isinstance(part, str) else names_in(*parts_of(part)) for part in expressions)
    return tuple(dict.fromkeys(name for names in each for name in names))


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """On numbers or arrays, under the caller's `numpy.errstate`."""
    if isinstance(expression, str):
        return values[expression]
    if isinstance(expression, Operation):
        total = evaluate(expression.first, values)
        for operator, operand in expression.rest:
            total = OPERATORS[operator](total, evaluate(operand, values))
        return total
    if isinstance(expression, FunctionCall):
        arguments = [evaluate(argument, values) for argument in expression.arguments]
        if expression.function in OF_ONE:
            return OF_ONE[expression.function](*arguments)
        if expression.function in EVENTS:
            is_defined = ~(np.isnan(arguments[0]) | np.isnan(arguments[1]))
            return np.where(is_defined, EVENTS[expression.function](*arguments), np.nan)
        return reduce(OF_SEVERAL[expression.function], arguments)
    return expression


def degree(expression: Expression, names: Collection[str]) -> int:
    """How it depends on these names. Where it is affine, its mean is its value at their means."""
    if isinstance(expression, str):
        return CONSTANT if expression not in names else CURVED if is_risk(expression) else AFFINE
    degrees = [degree(part, names) for part in parts_of(expression)]
    if not any(degrees):
        return CONSTANT
    if not isinstance(expression, Operation) or expression.rest[0][0] == "**":
        return CURVED
    if expression.is_sum:
        return max(degrees)
    divides = any(
        d and sign == "/" for d, (sign, _) in zip(degrees[1:], expression.rest, strict=True)
    )
    return CURVED if divides else min(sum(degrees), CURVED)
