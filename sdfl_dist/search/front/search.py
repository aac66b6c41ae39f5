"""For `tradeoff`: one surrogate of the box for each objective, and calls along their front."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.profiles import Front
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive.constants import FEWEST_POINTS
from sdfl_dist.search.adaptive.rounds import round_size
from sdfl_dist.search.front import proposals, spacing
from sdfl_dist.search.front.constants import PATIENCE, PER_VARIABLE, SPREAD_SHARE, WIDEST
from sdfl_dist.search.front.forecast import Forecast
from sdfl_dist.search.front.tracing import Traced, trace
from sdfl_dist.search.multistart.box import Box, kinds_of_choices
from sdfl_dist.search.multistart.constants import OWN
from sdfl_dist.search.multistart.exploration import Exploration
from sdfl_dist.search.multistart.together import EXPLORING, Draws, Part, parts_of
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.utils.arrays import Floats


class FrontSearch:
    overlaps, need, value = True, 1.0, math.nan

    def __init__(self, problem: Problem, key: int) -> None:
        self._space, self._key, self._count = problem.space, key, problem.goal.points
        self._unordered, held = kinds_of_choices(problem)
        self._feasible = problem.feasible_set() if problem.space.size else None
        self._known = self._space.start[None]  # the surrogate's last front, and a compromise first
        self.front = Front(self._known[:0], np.empty((0, len(problem.goal.objectives))))
        self._exploration = Exploration(self._box(), Responses(problem), held, self._feasible)
        self._draws, self._confirming, self._idle = Draws(), 0, 0

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        exploration, spent, n = self._exploration, self._draws.spent, self._space.size
        calls = round_size.next_round(spent, calls_left, n, batch) - (not spent)
        # The surrogate holds so many samples, and must not lose those from all over the box.
        fewest = math.ceil((spent + calls_left) / OWN)
        is_early = spent < SPREAD_SHARE * (spent + calls_left)
        spread_wanted = max(PER_VARIABLE * n, OWN / 4 if is_early else 0)
        if len(exploration.samples) < spread_wanted:
            exploration.proposals = exploration.proposals[:0]
        fills, rng = not len(exploration.proposals), self._rng(2)
        own = exploration.propose(self._box(), max(calls, FEWEST_POINTS), fills, rng, fewest)
        exploration.proposals = exploration.proposals[len(own.requests) :]
        return self._draws.together([Part(EXPLORING, own)], calls_left)

    def hear(self, rounds: Sequence[Heard]) -> bool:
        for _, own in parts_of(whole := [each for each in rounds if each.is_whole]):
            self._exploration.hear(own)
        if whole:
            self._survey()
        return bool(whole)

    def _survey(self) -> None:
        exploration, rng = self._exploration, self._rng(3)
        if not (forecast := self._forecast()):
            return
        exploration.remember(forecast.landscape)
        traced = trace(forecast, self._known, self._feasible, rng)
        self._known = np.roll(traced.points, -spacing.compromise(traced), axis=0)
        self.front = self._front(forecast, traced)
        avoided = exploration.samples.points[: None if exploration.is_exact else 0]
        exploration.proposals = proposals.propose(forecast, traced, self._feasible, avoided, rng)
        self._idle = 0 if len(exploration.proposals) else self._idle + 1

    def answer(self) -> Answer:
        if not (forecast := self._forecast()):
            return Answer(
                self.x, front=Front(self.x[None], np.full((1, self.front.values.shape[1]), np.nan))
            )
        traced = trace(forecast, self._known, self._feasible, self._rng(4), is_final=True)
        front = self._front(forecast, traced)
        middle = traced.frame.of(front.values).max(axis=1).argmin()
        return Answer(front.points[middle], front=front)

    def _front(self, forecast: Forecast, traced: Traced) -> Front:
        alone = spacing.without_conflict(forecast, traced) if traced.is_feasible else []
        points = traced.points[alone or spacing.evenly(traced, self._count)]
        box = forecast.box
        is_inside = (box.user.lower < points) & (points < box.user.upper)
        at_edge = box.is_cut & is_inside & (np.abs(box.shares(points) - 0.5) > 0.49)
        return Front(
            points,
            forecast.values(points),
            not alone,
            traced.is_feasible,
            bool(at_edge.any()),
        )

    def _forecast(self) -> Forecast | None:
        landscape = self._exploration.fit(self._box(), []) if self._space.size else None
        return Forecast(landscape, self._confirming) if landscape else None

    def _box(self) -> Box:
        space = self._space
        is_whole = space.upper - space.lower <= WIDEST * space.step
        return Box(space, self._unordered, np.vstack([space.start, self._known]), is_whole)

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([purpose, self._draws.next_draw, self._key])

    def safer(self, shortfall: Shortfall) -> Answer | None:
        return None

    def back_off(self, calls: int) -> None:
        self._confirming = calls

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        self._draws = Draws(self._draws.spent + len(points), max(self._draws.next_draw, next_draw))
        if len(points):
            self._exploration.learn(points, list(seeds), outputs)
            self._survey()

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        """Once it has calls of its own from all over the box, which theirs may not be."""
        if len(self._exploration.samples) < PER_VARIABLE * self._space.size <= left:
            return False
        self._exploration.reuse(self._box(), points, seeds, outputs)
        self._survey()
        return True

    def checkpoint(self) -> dict[str, Any]:
        return {
            "exploration": self._exploration.save(),
            "known": self._known,
            "counts": [self._draws.spent, self._draws.next_draw, self._idle],
        }

    def restore(self, record: dict[str, Any]) -> None:
        self._exploration.load(record["exploration"])
        self._known, (*draws, self._idle) = record["known"], record["counts"]
        self._draws = Draws(*draws)

    @property
    def x(self) -> Floats:
        return np.array(self._known[0])

    @property
    def steps(self) -> Floats:
        return self._space.step.copy()

    @property
    def replications(self) -> int:
        return self._exploration.replications

    @property
    def converged(self) -> bool:
        return self._idle >= PATIENCE
