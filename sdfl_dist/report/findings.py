"""What the run learned, in the page's words."""

import math
import re
import shlex
from typing import NamedTuple

from sdfl_dist.problem.variables import Problem
from sdfl_dist.report.formatting import choice_name, rough, value_text
from sdfl_dist.results.printing.findings_text import (
    by_importance,
    has_room,
    is_alone,
    is_unknown,
    other_ties,
    range_text,
)
from sdfl_dist.results.result import Result
from sdfl_dist.results.sensitivity import Sensitivity
from sdfl_dist.results.statistics.intervals import to_precision

MOST_NAMED = 3  # of the variables that matter most
STANDS_OUT = 2  # times the least effect; the effects are rough
MINOR = 0.2  # of the largest effect
NOT_SHOWN = {"negligible": "No effect that matters", "unknown": "Effect not known"}
BEYOND = {
    (True, True): "and perhaps further",
    (True, False): "and perhaps lower",
    (False, True): "and perhaps higher",
}


class Row(NamedTuple):
    """A variable in the ranking."""

    name: str
    answer: str
    share: float  # of the largest effect
    remark: str
    range: str
    beyond: str  # if the range ends only because the surrogate's knowledge does
    ties: list[str]  # further values that cannot be told from the answer


class Ranking(NamedTuple):
    rows: list[Row]
    foremost: list[str]  # empty if none stands out
    idle: list[str]
    unknown: list[str]
    held: dict[str, list[str]]  # by the bound's side
    tolerance: float


class OtherOptimum(NamedTuple):
    value: str
    behind: str
    variables: list[tuple[str, str]]


def ranked(result: Result) -> list[str]:
    lines: dict[str, Sensitivity] = result.sensitivity
    return sorted(by_importance(lines), key=lambda name: not lines[name].matters)


def ranking(result: Result, problem: Problem) -> Ranking | None:
    lines: dict[str, Sensitivity] = {name: result.sensitivity[name] for name in ranked(result)}
    if not lines:
        return None
    effects = {name: line.importance for name, line in lines.items() if line.matters}
    largest, rows = max(effects.values(), default=0), []
    for name, line in lines.items():
        i = result.names.index(name)
        answer = value_text(problem, i, result.x[i])
        share = effects.get(name, 0) / (largest or 1)
        as_good = "no other value" if is_alone(line) else "none for certain"
        as_good = range_text(line) if has_room(line) else as_good
        beyond, has_choices = BEYOND.get(line.reaches_further, ""), name in result.choices
        ties = other_ties(line) if has_choices or not has_room(line) else []
        rows.append(Row(name, answer, share, _remark(line, has_choices), as_good, beyond, ties))
    least = min(row.share for row in rows)
    foremost = [row.name for row in rows if row.share > max(STANDS_OUT * least, MINOR)]
    held = {side: [n for n in lines if lines[n].bound == side] for side in ("lower", "upper")}
    return Ranking(
        rows,
        foremost[:MOST_NAMED],
        [name for name, line in result.sensitivity.items() if line.effect == "negligible"],
        [name for name, line in result.sensitivity.items() if is_unknown(line)],
        {side: names for side, names in held.items() if names},
        line.tolerance,
    )


def _remark(line: Sensitivity, has_choices: bool) -> str:
    if line.bound and has_choices:
        return "the lowest choice" if line.bound == "lower" else "the highest choice"
    if line.bound:
        return f"held by its {line.bound} bound"
    return "" if line.matters else NOT_SHOWN[line.effect].lower()


def steps_text(line: Sensitivity, has_choices: bool) -> str:
    """The objective's change a step either way."""
    if not line.matters:
        return NOT_SHOWN[line.effect]
    changes = [
        f"{way} {'+' if change > 0 else ''}{rough(change)}"
        for way, change in (("down", line.down), ("up", line.up))
        if math.isfinite(change)
    ]
    step = "Next choice" if has_choices else f"By {choice_name(line.step)}"
    return f"{step}: {', '.join(changes)}" if changes else ""


def command_to_go_on(result: Result) -> str:
    """What `result.advice` says, for a run from a study file."""
    budget = re.search(r"budget=(\d+)", result.advice)
    command = f"sdfl-dist run STUDY --run-dir {shlex.quote(str(result.calls.folder))}"
    return f"{command} --budget {budget[1]}" if budget else command


def other_optima(result: Result, problem: Problem) -> list[OtherOptimum]:
    """Each with the variables in which it differs from the answer."""
    found = []
    for optimum in result.optima:
        behind = abs(optimum.fun - result.fun)
        variables = [
            (name, value_text(problem, i, optimum.x[i]))
            for i, name in enumerate(result.names)
            if optimum.x[i] != result.x[i]
        ]
        error = max(behind, result.stderr) if result.stderr > 0 else behind
        found.append(
            OtherOptimum(to_precision(optimum.fun, error), to_precision(behind, error), variables)
        )
    return found
