"""A call with each choice, so that a misspelt one shows before a run."""

from itertools import zip_longest
from typing import Any

import numpy as np

from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.printing.text import labelled
from sdfl_dist.results.running.counts import LONGEST_CAUSE
from sdfl_dist.simulators.calls import Failure
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import counted, printable

MOST_CALLS = 12

TriedChoices = list[tuple[Floats, Failure | None]]


def other_choices(problem: Problem) -> list[Floats]:
    """The start with one choice changed or, where that takes too many calls, with several."""
    changes = []  # a list for each variable
    for name, choices in problem.choices.items():
        place = problem.names.index(name)
        indices = (index for index in _by_risk(choices) if index != problem.x0[place])
        changes.append([(place, index) for index in indices])
    groups = [[change] for own in changes for change in own]
    if len(groups) > MOST_CALLS:
        groups = [list(filter(None, group)) for group in zip_longest(*changes)][:MOST_CALLS]
    points = (_allowed(problem, dict(group)) for group in groups)
    return [point for point in points if point is not None]


def _by_risk(choices: Choices) -> list[int]:
    """Of numbers, those at the ends are the likeliest to fail."""
    count = len(choices.values)
    ranks = np.arange(count, dtype=float)
    if choices.is_ordered and count > MOST_CALLS:
        ranks = ranks[np.argsort(np.minimum(ranks, count - 1 - ranks), kind="stable")]
    return [int(index) for index in choices.to_index(ranks)]


def _allowed(problem: Problem, indices: dict[int, int]) -> Floats | None:
    """The other variables give way, since a constraint on variables holds at every call."""
    x, held = problem.x0.copy(), np.isin(range(problem.x0.size), list(indices))
    x[list(indices)] = list(indices.values())
    if not (feasible := problem.feasible_set()):
        return x
    found = feasible.nearest(problem.reduce(x)[None], problem.space.step, held[problem.free][None])
    return problem.expand(found[0]) if len(found) else None


def findings(problem: Problem, tried: TriedChoices) -> dict[str, Any] | None:
    if not problem.choices:
        return None
    places = [problem.names.index(name) for name in problem.choices]
    points = np.array([problem.x0, *(point for point, _ in tried)])

    def changed(point: Floats) -> str:
        differing = (i for i in places if point[i] != problem.x0[i])
        return ", ".join(f"{problem.names[i]}={problem.shown(i, point[i])}" for i in differing)

    return {
        "listed": sum(len(own.values) for own in problem.choices.values()),
        "tried": sum(np.unique(points[:, place]).size for place in places),
        "failed": [
            {"at": changed(point), "reason": failure.reason, "cause": failure.cause[:LONGEST_CAUSE]}
            for point, failure in tried
            if failure
        ],
    }


def rows(found: dict[str, Any] | None) -> list[tuple[str, str]]:
    if not found:
        return []
    lines = [
        printable(f"with {each['at']} it {each['reason']}")
        + printable(f" ({each['cause']})" if each["cause"] else "")
        for each in found["failed"]
    ]
    outcome = f"{counted(len(lines), 'call')} failed" if lines else "each worked"
    summary = f"{found['tried']:,} of {found['listed']:,} were tried, and {outcome}"
    return [("choices", summary), *labelled("failure", lines)]
