"""Arithmetic on named numbers, as a tree. No text of the user's is ever run as code."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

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
OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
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
        return reduce(OF_SEVERAL[expression.function], arguments)
    return expression


def degree(expression: Expression, names: Collection[str]) -> int:
    """How it depends on these names. Where it is affine, its mean is its value at their means."""
    if isinstance(expression, str):
        return AFFINE if expression in names else CONSTANT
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
