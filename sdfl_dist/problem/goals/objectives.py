"""The `objectives` and `points` of a trade-off."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.problem.goals.expressions import names_in
from sdfl_dist.problem.goals.goal import Goal, Objective, parse_objective, with_outputs
from sdfl_dist.utils.checks import refusal, whole

DEFAULT_POINTS, MOST_POINTS = 7, 30
DIRECTIONS = {
    1: ("minimize", "minimise", "min", "minimum"),
    -1: ("maximize", "maximise", "max", "maximum"),
}
FORM = 'two or three expressions, each with "min" or "max", as in {"cost": "min", "yield": "max"}'


def with_objectives(goal: Goal, given: Any, points: Any) -> Goal:
    if not isinstance(given, Mapping):
        raise refusal("objectives", given, FORM)
    if len(given) < 2:
        raise InputError(f"objectives must be {FORM}. For one, use minimize or maximize.")
    if len(given) > 3:
        raise InputError(
            f"objectives has {len(given)} entries, and a trade-off shows at most three. Join some "
            "in one expression with weights, or make them constraints."
        )
    found = tuple(_objective(text, word, goal.variables) for text, word in given.items())
    for k, own in enumerate(found):
        if same := next((e for e in found[:k] if e.expression == own.expression), None):
            raise InputError(f'objectives has "{same.text}" twice. Give different ones.')
    count = DEFAULT_POINTS if points is None else whole("points", points, len(found), 7)
    if count > MOST_POINTS:
        raise InputError(
            f"points is {count:,}, and the most is {MOST_POINTS}, since each takes calls of its "
            "own to be measured. Give fewer."
        )
    first = found[0]
    return with_outputs(
        replace(goal, text=first.text, objective=first.expression, objectives=found, points=count)
    )


def _objective(text: Any, word: Any, variables: tuple[str, ...]) -> Objective:
    _, expression = parse_objective(text, variables)
    if not names_in(expression):
        raise InputError(f'objective "{text}" names no variable and no output. Name one.')
    for sign, spellings in DIRECTIONS.items():
        if isinstance(word, str) and word.strip().lower() in spellings:
            return Objective(text, expression, sign)
    raise refusal(f"The direction of {text}", word, '"min" or "max"')
