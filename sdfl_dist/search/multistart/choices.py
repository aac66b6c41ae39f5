"""For nothing but choices: they race as designs do, all of them if the budget allows.

Else the surrogate of the box explores first, and names those that race.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.multistart import proposals, shares
from sdfl_dist.search.multistart.answer import answer_at, find_answer, find_safer
from sdfl_dist.search.multistart.box import Box, kinds_of_choices
from sdfl_dist.search.multistart.constants import (
    BEFORE_RACE,
    FOR_A_FINALIST,
    STALLED,
    TRIES,
)
from sdfl_dist.search.multistart.entrants import Entrants
from sdfl_dist.search.multistart.exploration import Exploration
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.multistart.together import EXPLORING, Draws, Part, parts_of
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, save_float


class ChoiceSearch:
    overlaps, need = True, 1.0

    def __init__(self, problem: Problem, key: int) -> None:
        self._problem, self._space, self._key = problem, problem.space, key
        unordered, self._held = kinds_of_choices(problem)
        self._box = Box(self._space, unordered, self._space.start[None], is_whole=False)
        self._feasible = problem.feasible_set()
        self._exploration = Exploration(self._box, Responses(problem), self._held, self._feasible)
        self._draws, self._stalled, self._confirming = Draws(), 0, 0
        self._best, self._value = self._space.start, math.nan  # by the surrogate
        self._entrants: Entrants | None = None

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        draws, exploration = self._draws, self._exploration
        self._enter(calls_left)
        if self._entrants:
            round_ = self._entrants.propose(calls_left, batch)
            draws.spent += sum(request.count for request in round_.requests)
            draws.next_draw = max(draws.next_draw, self._entrants.next_draw)
            return round_
        plan = shares.Plan(
            draws.spent, draws.spent + calls_left, 0, int(self._space.upper.sum()), 1
        )
        calls = shares.share_out([plan.for_exploring], [0], 0, calls_left, batch).exploring
        spread = exploration.propose(self._box, calls, not len(exploration.proposals), self._rng(2))
        return draws.together([Part(EXPLORING, spread)], calls_left)

    def _enter(self, left: int) -> None:
        """A calibration's misfit is no mean of calls, and without noise one call tells all."""
        spent, counts = self._draws.spent, (self._space.upper + 1).astype(int).tolist()
        if self._problem.goal.target or self._exploration.is_exact:
            self._entrants = None
        elif self._entrants and self._entrants.is_everyone:
            return
        elif TRIES * math.prod(counts) <= left:
            points = np.array(list(itertools.product(*map(range, counts))), float)
            points = points[self._feasible.contains(points)] if self._feasible else points
            self._entrants = Entrants(self._problem, points, self.next_draw, is_everyone=True)
        elif spent < BEFORE_RACE * (spent + left):  # also after the budget has been raised
            self._entrants = None
        elif not self._entrants and (landscape := self._landscape()):
            most = max(left // FOR_A_FINALIST, 2)
            points = proposals.finalists(landscape, most, self._rng(1))
            self._entrants = Entrants(self._problem, points, self.next_draw, is_everyone=False)

    def hear(self, rounds: Sequence[Heard]) -> bool:
        for heard in (whole := [each for each in rounds if each.is_whole]):
            if "parts" in heard.plan:
                ((_, own),) = parts_of([heard])
                self._exploration.hear(own)
                continue
            points, draws, outputs = Entrants.calls_in(heard)
            self._exploration.learn(points, draws.tolist(), outputs)
            if self._entrants:
                self._entrants.hear(heard)
        if whole:
            self._survey()
        return bool(whole)

    def _survey(self) -> None:
        exploration = self._exploration
        exploration.proposals = np.empty((0, self._space.size))
        if not (landscape := self._landscape()):
            return
        exploration.remember(landscape)
        self._stalled = self._stalled + 1 if np.array_equal(landscape.best, self._best) else 0
        self._best, self._value = landscape.best, landscape.value(landscape.best)
        if not exploration.is_exact:
            if not self._entrants:
                exploration.proposals = proposals.anywhere(landscape, self._rng(3))
        elif self._stalled >= STALLED:
            exploration.proposals = np.array([landscape.best])
        else:
            tried = exploration.samples.points
            exploration.proposals = proposals.untried(landscape, tried, self._rng(3))

    def _landscape(self) -> Landscape | None:
        return self._exploration.fit(self._box, [])

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([purpose, self.next_draw, self._key])

    def answer(self) -> Answer:
        landscape, entrants = self._landscape(), self._racing
        if not (landscape and entrants):
            answer = find_answer(None, [], landscape, self._held, self.x, self._confirming)
            return self._exploration.measured(answer)
        return entrants.measured(answer_at(self.x, landscape, self._held))

    def safer(self, shortfall: Shortfall) -> Answer | None:
        if not (landscape := self._landscape()):
            return None
        return find_safer(None, [], landscape, self._held, shortfall, self._confirming)

    def back_off(self, calls: int) -> None:
        self._confirming = calls

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        """These inform the surrogate alone."""
        self._draws = Draws(self._draws.spent + len(points), max(self.next_draw, next_draw))
        if self._entrants and self._entrants.next_draw < self.next_draw:
            self._entrants = None  # else it would make those calls again
        if len(points):
            self._exploration.learn(points, list(seeds), outputs)
            self._survey()

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        self._exploration.reuse(self._box, points, seeds, outputs)
        self._survey()
        return True

    def checkpoint(self) -> dict[str, Any]:
        return {
            "exploration": self._exploration.save(),
            "entrants": self._entrants and self._entrants.save(),
            "best": [self._best.tolist(), save_float(self._value)],
            "counts": [self._draws.spent, self.next_draw, self._stalled],
        }

    def restore(self, record: dict[str, Any]) -> None:
        self._exploration.load(record["exploration"])
        saved, (best, value) = record.get("entrants"), record["best"]
        self._entrants = saved and Entrants.loaded(self._problem, saved)
        self._best, self._value = np.array(best, float), load_float(value)
        *draws, self._stalled = record["counts"]
        self._draws = Draws(*draws)

    @property
    def _racing(self) -> Entrants | None:
        """If the race names the answer. Of finalists the surrogate does, which knows more calls."""
        race = self._entrants
        is_on = race and race.is_everyone and race.has_leader and not self._exploration.is_exact
        return race if is_on else None

    @property
    def x(self) -> Floats:
        race = self._racing
        return race.leader if race else self._best

    @property
    def value(self) -> float:
        race = self._racing
        return race.value if race else self._value

    @property
    def steps(self) -> Floats:
        return self._space.step.copy()

    @property
    def replications(self) -> int:
        return (self._entrants or self._exploration).replications

    @property
    def next_draw(self) -> int:
        return self._draws.next_draw

    @property
    def converged(self) -> bool:
        if self._exploration.is_exact:
            return len(self._exploration.proposals) == 1
        return bool(self._racing and self._racing.is_over)
