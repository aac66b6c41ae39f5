"""For `starts` and `choices`: explore the box, race local searches, refine the winner."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.multistart import proposals, race, shares
from sdfl_dist.search.multistart.answer import find_answer, find_safer
from sdfl_dist.search.multistart.box import Box, kinds_of_choices
from sdfl_dist.search.multistart.constants import FEWEST_ROUNDS, LAST_ROUNDS, NEAR
from sdfl_dist.search.multistart.exploration import Exploration
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.multistart.start import Start
from sdfl_dist.search.multistart.starts import Starts
from sdfl_dist.search.multistart.together import COMPARING, EXPLORING, Draws, Part, parts_of
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, save_float


class MultiStart:
    overlaps = True

    def __init__(self, problem: Problem, tol: float, key: int) -> None:
        self._space, self._asked, self._key = problem.space, problem.starts, key
        self._unordered, self._held = kinds_of_choices(problem)
        self._goal, self._starts = Responses(problem), Starts(problem, self._held, tol)
        self._exploration = Exploration(self._box(), self._goal, self._held, problem.feasible_set())
        self._draws, self._is_exploring = Draws(), True
        self._best, self._value = self._space.start, math.nan  # by the surrogate of the box
        self._confirming = 0

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        racing = self._starts.racing
        self._is_exploring |= self._plan(self._draws.spent + calls_left).explores_again
        if looking := [start for start in racing if start.wants_to_look]:
            parts = [self._part_of(start, calls_left, None, is_alone) for start in looking]
        elif len(racing) == 1 and not (self._is_exploring or len(self._exploration.proposals)):
            racing[0].state.spent = self._draws.spent  # for rounds as wide as a lone search's
            parts = [self._part_of(racing[0], calls_left, batch, is_alone)]
        else:
            parts = self._parts(calls_left, batch, is_alone)
        return self._draws.together(parts, calls_left)

    def hear(self, rounds: Sequence[Heard]) -> bool:
        """Only a start can use a round that is not whole."""
        of_starts = defaultdict(list)
        for owner, heard in parts_of(rounds):
            if isinstance(owner, int):
                of_starts[owner].append(heard)
            elif heard.is_whole and owner == COMPARING:
                race.take_comparison(self._starts.all, heard)
            elif heard.is_whole:
                self._exploration.hear(heard)
        for number, own in of_starts.items():
            self._starts.all[number].hear(own)
        whole = [each for each in rounds if each.is_whole]
        if not whole or any(start.wants_to_look for start in self._starts.racing):
            return False
        self._decide(whole[-1].plan["total"])
        return True

    def _part_of(self, start: Start, calls_left: int, batch: int | None, is_alone: bool) -> Part:
        own = start.propose(calls_left, batch, is_alone)
        return Part(self._starts.all.index(start), own, start.whole)

    def _parts(self, calls_left: int, batch: int | None, is_alone: bool) -> list[Part]:
        racing, exploration = self._starts.racing, self._exploration
        plan = self._plan(self._draws.spent + calls_left)
        exploring = plan.for_exploring
        if not self._is_exploring:
            exploring = plan.for_challengers(len(exploration.proposals))
        compared = [
            start for start in racing if start.has_standing and start.state.memory.saw_noise
        ]
        if len(compared) < 2 or self._goal.target or self._goal.objective_is_curved:
            compared = []  # one call says little of such an objective
        wishes = [exploring, *(plan.for_a_start * self._has_turn(start) for start in racing)]
        turns = [exploration.rounds, *(start.state.rounds for start in racing)]
        calls = shares.share_out(wishes, turns, len(compared), calls_left, batch)
        parts = list[Part]()
        if calls.comparing:  # first, so that the starts' models have these calls too
            parts.append(
                Part(
                    COMPARING,
                    race.compare(self._starts.all, compared, calls.comparing, self.next_draw),
                )
            )
        if calls.exploring:
            box, fills = self._box(), self._is_exploring
            spread = exploration.propose(box, calls.exploring, fills, self._rng(2))
            parts.append(Part(EXPLORING, spread))
        going = zip(racing, calls.starts, strict=True)
        return parts + [self._part_of(start, calls_left, n, is_alone) for start, n in going if n]

    def _has_turn(self, start: Start) -> bool:
        """While the box is explored, a start that lags behind its best point waits."""
        if start.converged or not self._is_exploring:
            return not start.converged
        return start.state.rounds < FEWEST_ROUNDS or bool(start.steps_to(self._best) <= NEAR)

    def _decide(self, total: int) -> None:
        starts, plan, exploration = self._starts, self._plan(total), self._exploration
        exploration.proposals, rng = np.empty((0, self._space.size)), self._rng(3)
        if not self._is_exploring:
            race.thin_out(starts.racing, plan.starts_allowed(starts.most))
            has_rivals = self._asked > 1 or self._held.any()
            if not has_rivals or total - plan.spent < LAST_ROUNDS * plan.usual:
                return
        if not (landscape := self._survey()):
            return
        if self._is_exploring and plan.spent + plan.usual < plan.explored:
            exploration.proposals = proposals.anywhere(landscape, rng)
        elif self._is_exploring:
            starts.open(landscape, exploration.samples, plan.starts_affordable, rng)
            self._is_exploring = False
        else:
            others = starts.unclaimed(landscape, landscape.candidates(rng))
            starts.open_if_better(landscape, exploration.samples, others, rng)
            ours = np.array([start.position for start in (starts.leader, *starts.racing)])
            others = starts.unclaimed(landscape, others)
            exploration.proposals = proposals.challengers(landscape, ours, others, rng)

    def _survey(self) -> Landscape | None:
        """Fit the surrogate of the box, and keep what the next round needs of it."""
        if landscape := self._landscape():
            self._exploration.remember(landscape)
            self._best, self._value = landscape.best, landscape.value(landscape.best)
        return landscape

    def _landscape(self) -> Landscape | None:
        return self._exploration.fit(self._box(), [start.samples for start in self._starts.all])

    def _plan(self, total: int) -> shares.Plan:
        moved, others = int((~self._held).sum()), int(self._space.upper[self._held].sum())
        return shares.Plan(self._draws.spent, total, moved, others, self._asked)

    def _box(self) -> Box:
        visited = np.array([self._space.start, *(start.position for start in self._starts.all)])
        return Box(self._space, self._unordered, visited, is_whole=self._asked > 1)

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([purpose, self.next_draw, self._key])

    @property
    def _leader(self) -> Start | None:
        """None while the best point known belongs to no start."""
        if not (first := self._starts.leader).has_standing:
            return None
        return None if self._is_exploring and first.steps_to(self._best) > NEAR else first

    def answer(self) -> Answer:
        return find_answer(
            self._leader, self._starts.all, self._landscape(), self._held, self.x, self._confirming
        )

    def safer(self, shortfall: Shortfall) -> Answer | None:
        if not (landscape := self._landscape()):
            return None
        return find_safer(
            self._leader, self._starts.all, landscape, self._held, shortfall, self._confirming
        )

    def back_off(self, calls: int) -> None:
        self._confirming = calls
        for start in self._starts.all:
            start.back_off(calls)

    @property
    def need(self) -> float:
        return max((start.need for start in self._starts.racing), default=1.0)

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        self._draws = Draws(self._draws.spent + len(points), max(self.next_draw, next_draw))
        if not len(points):
            return
        unused, numbers = np.ones(len(points), bool), np.array(seeds)
        for start in self._starts.racing:
            if (rows := unused & (start.steps_to(points) <= NEAR)).any():
                start.learn(points[rows][:, start.own], numbers[rows].tolist(), outputs[rows], 0)
                unused &= ~rows
        if unused.any():
            self._exploration.learn(points[unused], numbers[unused].tolist(), outputs[unused])
        self._survey()

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        """The starts that open later adopt those that are near them."""
        self._exploration.reuse(self._box(), points, seeds, outputs)
        if landscape := self._survey():
            self._exploration.proposals = proposals.anywhere(landscape, self._rng(3))
        return True

    def checkpoint(self) -> dict[str, Any]:
        return {
            "starts": self._starts.save(),
            "exploration": self._exploration.save(),
            "exploring": self._is_exploring,
            "best": [self._best.tolist(), save_float(self._value)],
            "counts": [self._draws.spent, self.next_draw],
        }

    def restore(self, record: dict[str, Any]) -> None:
        self._starts.load(record["starts"])
        self._exploration.load(record["exploration"])
        self._is_exploring, (best, value) = record["exploring"], record["best"]
        self._best, self._value = np.array(best, float), load_float(value)
        self._draws = Draws(*record["counts"][:2])

    @property
    def x(self) -> Floats:
        first = self._leader
        return first.position if first else self._best

    @property
    def value(self) -> float:
        first = self._leader
        return first.value if first else self._value

    @property
    def steps(self) -> Floats:
        steps = self._space.step.copy()
        if first := self._leader:
            steps[first.own] = first.steps
        return steps

    @property
    def replications(self) -> int:
        return (self._leader or self._exploration).replications

    @property
    def next_draw(self) -> int:
        return self._draws.next_draw

    @property
    def converged(self) -> bool:
        is_over = not (self._is_exploring or len(self._exploration.proposals))
        return is_over and all(start.converged for start in self._starts.racing)
