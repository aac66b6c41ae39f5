"""What the fresh calls at the points of a trade-off show, and how two points compare."""

import math
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.goals.expressions import names_in
from sdfl_dist.problem.goals.goal import column_of
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Measurement, Verdict
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.tradeoff import Point
from sdfl_dist.utils.arrays import Floats


class Measured(NamedTuple):
    x: Floats
    calls: Replications


class Judge:
    """Of the points, by their fresh calls."""

    def __init__(self, problem: Problem, state: RunState) -> None:
        self._problem, self._goal = problem, problem.goal
        self._experience = state.experience
        self._measure = Measurement(problem.goal, state.experience)

    def point(self, here: Measured, before: Measured | None = None) -> Point:
        return Point(
            here.x,
            self._problem.by_name(here.x),
            self.objectives(here),
            self.verdicts(here),
            self._measure.outputs(here.calls),
            self.changes(before, here) if before else {},
            int(here.calls.worked.sum()),
        )

    def objectives(self, here: Measured) -> dict[str, Summary]:
        own = self._goal.objectives
        return {text: self._measure.expression(expression, *here) for text, expression, _ in own}

    def verdicts(self, here: Measured) -> list[Verdict]:
        """A constraint on the variables holds at every call."""
        goal, found = self._goal, []
        for each in goal.constraints:
            if each in goal.on_outputs:
                found.append(self._measure.verdict(each, *here))
            else:  # a run folder does not have one that is a function
                slack = math.nan if each.expression is None else float(goal.slack(each, here.x))
                slack = 0.0 if each.is_equality or slack < 0 else slack
                found.append(Verdict(each.text, slack, (slack, slack), "met"))
        return found

    def changes(self, before: Measured, here: Measured) -> dict[str, Summary]:
        objectives = self._goal.objectives
        return {text: self._measure.difference(own, 1, here, before) for text, own, _ in objectives}

    def gains(self, before: Measured, here: Measured) -> Floats:
        """For each objective, the interval of what `here` is better by."""
        pairs = zip(self._goal.objectives, self.changes(before, here).values(), strict=True)
        return np.sort([np.multiply(-own.sign, change.interval) for own, change in pairs])

    def beats(self, here: Measured, other: Measured) -> bool:
        """Beyond doubt, and with constraints that hold as surely."""
        least = self.gains(other, here)[:, 0]
        if not ((least >= 0).all() and (least > 0).any()):
            return False
        pairs = zip(self.verdicts(here), self.verdicts(other), strict=True)
        return all(own.status == "met" or own.status == theirs.status for own, theirs in pairs)

    def best_alone(self, here: Measured, others: list[Measured]) -> list[str]:
        """The objectives in which it beats all the others, if it meets the constraints."""
        is_best = np.all([self.gains(other, here)[:, 0] > 0 for other in others], axis=0)
        is_best &= all(each.status == "met" for each in self.verdicts(here))
        return [own.text for own in compress(self._goal.objectives, is_best)]

    def may_hide_conflict(self, here: Measured, start: Measured) -> list[str]:
        """The objectives that seem better at the start, or that rest on a few of the days."""
        seems_worse = self.gains(start, here).sum(axis=1) < 0
        seems_worse &= all(each.status != "violated" for each in self.verdicts(start))
        found = []
        for own, is_worse in zip(self._goal.objectives, seems_worse, strict=True):
            outputs = [column_of(n) for n in names_in(own.expression) if n in self._goal.symbols]
            noisy = [name for name in outputs if self._experience.shows_noise([name])]
            if is_worse or any(map(_is_mostly_equal, here.calls.of(noisy).T)):
                found.append(own.text)
        return found

    def shows_conflict(self, points: list[Measured]) -> bool:
        """Between the best points of any two objectives."""
        table = [[each.mean for each in self.objectives(own).values()] for own in points]
        ends = np.argmin(np.multiply(table, [own.sign for own in self._goal.objectives]), axis=0)
        gains = (self.gains(points[a], points[b]) for a, b in pairwise([*ends, ends[0]]))
        return any((each[:, 0] > 0).any() and (each[:, 1] < 0).any() for each in gains)


def _is_mostly_equal(values: Floats) -> bool:
    return bool(2 * np.unique(values, return_counts=True)[1].max() > values.size)
