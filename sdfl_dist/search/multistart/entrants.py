"""The combinations of choices that race within a search, and their calls."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.profiles import CLEAR, Profile
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.search.race.calls import Calls, ranges
from sdfl_dist.search.race.shares import round_size, share_out
from sdfl_dist.search.race.standings import Race, Standings
from sdfl_dist.utils.arrays import Counts, Floats


class Entrants:
    def __init__(self, problem: Problem, points: Floats, first: int, is_everyone: bool) -> None:
        """Their replications have the draws from `first` on."""
        self._points, self._first, self.is_everyone = points, first, is_everyone
        self._race = Race(
            problem.goal, problem.sign, problem.expand(points), np.ones(len(points), bool)
        )
        self._calls = Calls.none(len(points), len(problem.goal.outputs))
        self._asked, self.replications, self._left = np.zeros(len(points), np.int64), 1, 0

    def propose(self, left: int, batch: int | None) -> Batch:
        size = max(round_size(int(self._asked.sum()), left, len(self._points), batch), 1)
        more = share_out(self._race, self._now, self._asked, size, left)
        if not more.any():  # a search must ask until it has heard that it is over
            more[self._now.leader or 0] = size
        own = np.flatnonzero(more)
        points, draws, counts = self._points[own], self._first + self._asked[own], more[own]
        plan = dict(first=self._first, entrants=own, points=points, draws=draws, counts=counts)
        self._asked, self.replications = self._asked + more, int(more.max())
        self._left = max(left - int(more.sum()), 0)
        return Batch(list(map(Request, points, draws.tolist(), counts.tolist())), plan=plan)

    @staticmethod
    def calls_in(heard: Heard) -> tuple[Floats, Counts, Floats]:
        """The point, the draw and the outputs of each."""
        points, draws, counts = (heard.plan[key] for key in ("points", "draws", "counts"))
        return points.repeat(counts, axis=0), ranges(draws, counts), np.vstack(heard.values)

    def hear(self, heard: Heard) -> None:
        if heard.plan["first"] == self._first:  # else it is of an earlier race
            _, draws, outputs = self.calls_in(heard)
            design = heard.plan["entrants"].repeat(heard.plan["counts"])
            self._calls += Calls(len(self._points), design, draws - self._first, outputs)
            vars(self).pop("_now", None)

    @cached_property
    def _now(self) -> Standings:
        return self._race.standings(self._calls)

    def measured(self, answer: Answer) -> Answer:
        """Where the race has compared a choice with the answer, that replaces the surrogate."""
        lines = [self._measured(i, line) for i, line in enumerate(answer.profiles)]
        if prospect := answer.prospect:
            regret = float(np.nanmax(self._now.behind.error[self._now.is_open], initial=0)) / 2
            answer = answer._replace(
                prospect=prospect._replace(regret=max(prospect.regret, regret))
            )
        return answer._replace(profiles=lines)

    def _measured(self, i: int, line: Profile) -> Profile:
        behind, changes, errors = self._now.behind, line.changes.copy(), line.errors.copy()
        is_on_line = np.delete(self._points == self.leader, i, axis=1).all(axis=1)
        # Few calls, and looking after each round, call for more room than so many standard errors.
        # A change counts as clear only if the race's own bound excludes 0.
        widened = np.fmax(behind.error, (behind.mean - behind.low) / CLEAR)
        for k in np.flatnonzero(is_on_line & np.isfinite(behind.low)):
            place = line.values == self._points[k, i]
            changes[place], errors[place] = behind.mean[k], widened[k]
        matters = line.matters or bool((is_on_line & self._now.is_beaten).any())
        return line._replace(changes=changes, errors=errors, matters=matters)

    def save(self) -> dict[str, Any]:
        calls = self._calls
        return {
            "points": self._points,
            "first": self._first,
            "everyone": self.is_everyone,
            "asked": self._asked,
            "left": self._left,
            "replications": self.replications,
            "calls": [calls.design, calls.replication, calls.outputs],
        }

    @classmethod
    def loaded(cls, problem: Problem, saved: dict[str, Any]) -> Self:
        own = cls(problem, saved["points"], saved["first"], saved["everyone"])
        own._calls, own._asked = Calls(len(own._points), *saved["calls"]), saved["asked"]
        own.replications, own._left = saved["replications"], saved["left"]
        return own

    @property
    def has_leader(self) -> bool:
        return self._now.leader is not None

    @property
    def leader(self) -> Floats:
        return np.array(self._points[self._now.leader])

    @property
    def value(self) -> float:
        return float(self._now.forecast.mean[self._now.leader])

    @property
    def is_over(self) -> bool:
        now = self._now
        return now.is_decided and not share_out(self._race, now, now.made, 1, self._left).any()

    @property
    def next_draw(self) -> int:
        return self._first + int(self._asked.max())
