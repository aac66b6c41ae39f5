"""The `constraints` argument, as texts or in SciPy's three forms, brought into one."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from sdfl_dist.errors import InputError
from sdfl_dist.problem.goals.expressions import Expression, Operation, Statistic, combined, names_in
from sdfl_dist.problem.goals.parsing import NAME, Parser
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.checks import real_array, refusal
from sdfl_dist.utils.text import nearest_name

MOST = 1000  # constraints
FORMS = (
    'a text such as "wait <= 5", a LinearConstraint, a NonlinearConstraint, or a dict with the '
    'keys "type" ("ineq" or "eq") and "fun"'
)


class Linear(NamedTuple):
    """One side of one row of a LinearConstraint."""

    weights: tuple[float, ...]
    sign: str
    end: float


@dataclass(frozen=True)
class Constraint:
    """It holds where its slack is at least zero or, for an equality, is zero.

    The slack is `expression`, or else `function` of all the variables. A run folder cannot hold a
    function, so a constraint that is read from one may have neither.
    """

    text: str
    is_equality: bool
    expression: Expression | None = None
    function: Callable[[Floats], float] | None = None
    linear: Linear | None = None  # what the expression was made of, if not of the text

    def outputs(self, variables: tuple[str, ...]) -> tuple[str, ...]:
        names = () if self.expression is None else names_in(self.expression)
        return tuple(name for name in names if name not in variables)


def read_constraints(
    given: Any, names: tuple[str, ...], x0: Floats, integer: Flags, indexed: Collection[int]
) -> tuple[Constraint, ...]:
    """`indexed` are the places of the variables with choices."""
    if given is None:
        return ()
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    found: list[Constraint] = []
    for number, each in enumerate([given] if is_one else given):
        label = f"constraints[{number}]"
        if isinstance(each, str):
            found += parse_constraint(each, names)
        elif isinstance(each, LinearConstraint):
            found += _linear(each, label, names, x0, integer, indexed)
        elif isinstance(each, NonlinearConstraint):
            found += _of_function(each.fun, (), (each.lb, each.ub), label, x0, integer)
        elif isinstance(each, Mapping) and callable(each.get("fun")):
            if (kind := str(each.get("type")).lower()) not in ("eq", "ineq"):
                raise refusal(label, each, FORMS)
            ends = 0, 0 if kind == "eq" else math.inf
            found += _of_function(each["fun"], each.get("args", ()), ends, label, x0, integer)
        else:
            raise refusal(label, each, FORMS)
        if len(found) > MOST:
            raise InputError(f"There are over {MOST:,} constraints. Join some with min or max.")
    return tuple(found)


def parse_constraint(text: str, variables: tuple[str, ...]) -> Iterator[Constraint]:
    """`1 <= a <= 3` is two."""
    parser = Parser("The constraint", text, variables)
    if not parser.comparisons:
        raise parser.error('compares nothing. Write it with <= or >=, as in "wait <= 5".')
    for k, sign in enumerate(parser.comparisons):
        left, right = parser.sides[k : k + 2]
        slack = _slack(left, sign, right)
        constraint = Constraint(f" {sign} ".join(parser.side_texts[k : k + 2]), sign == "==", slack)
        if not names_in(slack):
            raise parser.error("names no variable and no output. Name one, or remove it.")
        for chance, limit in ((left, right), (right, left)):
            is_chance = isinstance(chance, Statistic) and chance.function == "prob"
            if is_chance and isinstance(limit, float) and not 0 <= limit <= 1:
                raise parser.error(f"limits a chance to {limit:g}. Write 5% as 0.05.")
        if sign == "==" and (outputs := constraint.outputs(variables)):
            near = nearest_name(outputs[0], variables)
            raise parser.error(
                f"has ==, which is for variables alone, but {outputs[0]} is not a variable. "
                + (f"Is it meant to be {near}? " if near else "")
                + "A noisy mean never equals a number: give a range, as in 4.9 <= wait <= 5.1."
            )
        yield constraint


def _linear(
    given: LinearConstraint,
    label: str,
    names: tuple[str, ...],
    x0: Floats,
    integer: Flags,
    indexed: Collection[int],
) -> Iterator[Constraint]:
    dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
    matrix = np.atleast_2d(real_array(label, dense, "a matrix of numbers"))
    if matrix.shape[1] != len(names) or not np.isfinite(matrix).all():
        raise InputError(
            f"{label} has a matrix of shape {matrix.shape}. Give it a finite number for each of "
            f"the {len(names)} variables in every row."
        )
    if matrix[:, list(indexed)].any():  # it multiplies the index, where a text would see the value
        yield from _of_function(matrix.dot, (), (given.lb, given.ub), label, x0, integer)
        return
    for row, sign, end in _sides((given.lb, given.ub), len(matrix), label):
        yield linear_constraint(Linear(tuple(matrix[row].tolist()), sign, end), names)


def linear_constraint(linear: Linear, names: tuple[str, ...]) -> Constraint:
    """The same expression as its text would give. That is only shown, so any name will do."""
    pairs = [pair for pair in zip(linear.weights, names, strict=True) if pair[0]]
    terms, words = list[tuple[str, Expression]](), []
    for weight, name in pairs or [(0.0, names[0])]:
        way, size = "-" if weight < 0 else "+", abs(weight)
        shown = name if NAME.fullmatch(name) else f"`{name}`"
        words.append(f"{way} {shown}" if size == 1 else f"{way} {_plain(size)} * {shown}")
        if terms:
            terms.append((way, name if size == 1 else combined(size, "*", name)))
        elif size == 1:
            terms.append(("+", name if weight > 0 else combined(0.0, "-", name)))
        else:
            terms.append(("+", combined(weight, "*", name)))
    left = Operation(terms[0][1], tuple(terms[1:])) if terms[1:] else terms[0][1]
    text = f"{' '.join(words).removeprefix('+ ')} {linear.sign} {_plain(linear.end)}"
    return Constraint(
        text, linear.sign == "==", _slack(left, linear.sign, linear.end), None, linear
    )


def _slack(left: Expression, sign: str, right: Expression) -> Expression:
    return combined(right, "-", left) if sign == "<=" else combined(left, "-", right)


def _of_function(
    fun: Callable[..., Any],
    args: Any,
    ends: tuple[Any, Any],
    label: str,
    x0: Floats,
    integer: Flags,
) -> Iterator[Constraint]:
    def at_whole(x: Floats) -> Floats:
        return np.array(fun(x.copy(), *args), dtype=float).ravel()

    def values(x: Floats) -> Floats:
        """It only ever gets whole numbers for integers. The search's slopes come from between."""
        nearest = np.where(integer, np.rint(x) + 0.0, x)
        there, change = at_whole(nearest), np.zeros(1)
        for i in np.flatnonzero(x != nearest):
            beside, gap = nearest.copy(), x[i] - nearest[i]
            beside[i] += np.sign(gap)
            change = change + abs(gap) * (at_whole(beside) - there)
        return there + change

    def slack(row: int, sign: str, end: float, x: Floats) -> float:
        try:
            value = float(values(x)[row])
        except (ArithmeticError, ValueError):  # it is undefined there, and so does not hold
            return math.nan
        return end - value if sign == "<=" else value - end

    try:
        count = values(x0).size
    except Exception as error:
        raise InputError(
            f"{label} gives no numbers at x0: {type(error).__name__}: {error}. Its function takes "
            "all the variables as one array. A constraint on outputs must be a text."
        ) from error
    for row, sign, end in _sides(ends, count, label):
        index = f"[{row}]" if count > 1 else ""
        text = f"{label}(x){index} {sign} {_plain(end)}"
        yield Constraint(text, sign == "==", function=partial(slack, row, sign, end))


def _sides(ends: tuple[Any, Any], rows: int, label: str) -> Iterator[tuple[int, str, float]]:
    try:
        lower, upper = (np.broadcast_to(np.array(end, float), rows).tolist() for end in ends)
    except (TypeError, ValueError):
        raise refusal(f"The limits of {label}", ends, f"one number each, or {rows}") from None
    for row, (low, high) in enumerate(zip(lower, upper, strict=True)):
        if not low <= high or low == math.inf or high == -math.inf:
            raise InputError(f"Nothing can satisfy {label}, whose limits are {low} and {high}.")
        sides = [("==", low)] if low == high else [(">=", low), ("<=", high)]
        yield from ((row, sign, end) for sign, end in sides if math.isfinite(end))


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")
