"""For `starts` and `choices`: explore the box, race local searches, refine the winner."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive import round_size
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.search.multistart import openings, race, shares
from sdfl_dist.search.multistart.answer import find_answer
from sdfl_dist.search.multistart.box import Box
from sdfl_dist.search.multistart.exploration import MOST_POINTS, OWN, Exploration
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.multistart.start import Start
from sdfl_dist.search.protocol import Answer, Asking, Batch, Request
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, save_float

FEW = 5  # ordered choices, each of which may have an optimum of its own
FOR_CHOICES = 4  # starts at once, at least
DRAWS, LONG_SHOT = 128, 2  # from the model; other choices must win more of them to get calls
NEAR = 4.0  # steps, within which a start takes calls that it did not ask for
STALLED = 6  # rounds without a gain end a search among choices alone, if it has no noise


class MultiStart:
    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._space, self._tol = problem, problem.space, tol
        lists = [problem.choices.get(name) for name in np.array(problem.names)[problem.free]]
        self._unordered = np.array([bool(each and not each.is_ordered) for each in lists])
        self._held = self._unordered | [bool(each and len(each.values) <= FEW) for each in lists]
        self._goal, self._feasible = Responses(problem), problem.feasible_set()
        self._most = max(problem.starts, FOR_CHOICES * bool(self._held.any()), 2)
        self._starts: list[Start] = []
        self._exploration = Exploration(self._box(), self._goal, self._held, self._feasible)
        if not self._held.all():
            self._starts.append(
                Start(problem, self._held, self._space.start, self._space.step, tol)
            )
        self._is_exploring, self._spent, self._stalled, self.next_draw = True, 0, 0, 0
        self._best, self._value = self._space.start, float("nan")  # by the model of the box

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        total, racing = self._spent + calls_left, self._racing
        self._is_exploring |= self._spent < shares.exploring_calls(total) / 1.1  # a larger budget
        if len(racing) == 1 and not (self._is_exploring or len(self._exploration.proposals)):
            yield from self._together([racing[0].sweep(calls_left, batch)], racing)
        else:
            yield from self._round(calls_left, batch)
        self._decide(total)

    def _round(self, calls_left: int, batch: int | None) -> Asking[None]:
        racing, exploration = self._racing, self._exploration
        usual = round_size.next_round(self._spent, calls_left, self._space.size, None)
        each = shares.calls_of_a_start(usual, int((~self._held).sum()))
        wishes = [each * self._has_turn(start) for start in racing]
        exploring = shares.WIDTH * usual if racing else usual
        if not self._is_exploring:
            exploring = min(len(exploration.proposals) * usual / 16, shares.CHALLENGES * usual)
        compared = [start for start in racing if start.has_standing and start.state.saw_noise]
        if len(compared) < 2 or self._goal.target or self._goal.objective_is_curved:
            compared = []
        turns = [exploration.rounds, *(start.state.rounds for start in racing)]
        calls = shares.share_out([exploring, *wishes], turns, len(compared), calls_left, batch)
        parts: list[Asking[None]] = [
            race.compare(compared, calls.comparing, self.next_draw)
        ] * bool(calls.comparing)
        if calls.exploring:
            fills = self._is_exploring and bool(racing or not exploration.rounds)
            parts.append(exploration.round(self._box(), calls.exploring, fills, self._rng(0)))
        going = {start: share for start, share in zip(racing, calls.starts, strict=True) if share}
        parts += [start.sweep(calls_left, share) for start, share in going.items()]
        yield from self._together(parts, [None] * (len(parts) - len(going)) + [*going])

    def _has_turn(self, start: Start) -> bool:
        """While the box is explored, a start that lags behind its best point waits."""
        if start.converged or not self._is_exploring:
            return not start.converged
        return start.state.rounds < race.FEWEST_ROUNDS or bool(start.steps_to(self._best) <= NEAR)

    def _together(self, parts: list[Asking[None]], owners: Sequence[Start | None]) -> Asking[None]:
        """The parts' batches as one. Each part counts its draws by itself, and gets fresh ones."""
        answers: list[Any] = [None] * len(parts)
        while True:
            requests, draw, spans = list[Request](), self.next_draw, list[slice | None]()
            for part, owner, answer in zip(parts, owners, answers, strict=True):
                try:
                    own = part.send(answer).requests
                except StopIteration:
                    spans.append(None)
                    continue
                shift = draw - min(first for _, first, _ in own)
                spans.append(slice(len(requests), len(requests) + len(own)))
                requests += [
                    Request(owner.whole(x) if owner else x, k + shift, n) for x, k, n in own
                ]
                draw = shift + max(first + count for _, first, count in own)
            if not requests:
                return
            outputs = yield Batch(requests)
            self.next_draw, self._spent = draw, self._spent + sum(each.count for each in requests)
            answers = [span and outputs[span] for span in spans]

    def _decide(self, total: int) -> None:
        landscape = self._landscape() if self._is_exploring or self._held.any() else None
        if landscape:
            self._exploration.remember(landscape)
            self._stalled = (self._stalled + 1) * np.array_equal(landscape.best, self._best)
            self._best, self._value = landscape.best, landscape.value(landscape.best)
        if not self._starts:
            return self._propose_choices(landscape) if landscape else None
        usual = round_size.next_round(self._spent, total - self._spent, self._space.size, None)
        if self._is_exploring and self._spent + usual >= shares.exploring_calls(total):
            self._is_exploring = False
            if landscape:
                self._open(landscape, total)
        elif not self._is_exploring:
            race.thin_out(self._racing, shares.starts_allowed(self._spent, total, self._most))
            if landscape and total - self._spent >= 3 * usual and len(self._racing) < self._most:
                first = race.leader(self._racing)
                point = openings.better_choices(landscape, self._starts, first, self._rng(2))
                if point is not None:
                    self._start_at(point, landscape, first)
        self._exploration.proposals = self._proposals(landscape, total - self._spent >= 4 * usual)

    def _open(self, landscape: Landscape, total: int) -> None:
        points = openings.worth_a_start(
            landscape, self._held, self._problem.starts > 1, self._rng(2)
        )
        affordable = shares.starts_affordable(self._spent, total, int((~self._held).sum()))
        earlier, chosen = self._starts.copy(), list[Start]()
        for point in points[: min(self._most, affordable)]:
            known = (each for each in earlier if openings.stands_for(landscape, each, point))
            chosen.append(next(known, None) or self._start_at(point, landscape))
        for start in earlier:  # the model of the box may miss what a leader has found
            is_kept = start in chosen or not start.is_dropped and start.steps_to(self._best) <= NEAR
            start.is_dropped = not is_kept

    def _start_at(self, point: Floats, landscape: Landscape, like: Start | None = None) -> Start:
        steps = openings.first_steps(landscape, point)
        if like:
            far = np.abs(point - like.position)[like.own] / 2
            steps[like.own] = np.minimum(steps[like.own], np.maximum(like.steps, far))
        start = Start(self._problem, self._held, point, steps, self._tol)
        for samples in (self._exploration.samples, *(each.samples for each in self._starts)):
            near = samples[start.steps_to(samples.points) <= NEAR]
            start.adopt(near[~landscape.are_apart(point, near.points)])
        self._starts.append(start)
        return start

    def _proposals(self, landscape: Landscape | None, has_time: bool) -> Floats:
        """Once exploring is over, only for choices that no start has, while they may be better."""
        if not (landscape and (self._is_exploring or has_time and self._held.any())):
            return np.empty((0, self._space.size))
        points = landscape.candidates(rng := self._rng(1))
        if self._is_exploring:
            return np.vstack([landscape.best, landscape.proposals(points, MOST_POINTS - 1, rng)])
        ours = np.array([start.position for start in self._racing])
        points = np.vstack(
            [ours, points[np.isinf([s.steps_to(points) for s in self._starts]).all(0)]]
        )
        wins = np.bincount(landscape.drawn(points, DRAWS, rng).argmin(axis=1))[len(ours) :]
        if wins.sum() <= LONG_SHOT * 3:
            return points[:0]
        likeliest = np.argsort(-wins, kind="stable")[: min((wins > 0).sum(), wins.sum() // 3)]
        return np.vstack([race.leader(self._racing).position, points[len(ours) + likeliest]])

    def _propose_choices(self, landscape: Landscape) -> None:
        """There is nothing but choices, so the calls go to those that may still be the best."""
        points = landscape.candidates(rng := self._rng(1))
        if self._exploration.is_exact:
            known = self._exploration.samples.points
            points = points[~(points[:, None] == known).all(axis=2).any(axis=1)]
            count = MOST_POINTS * (self._stalled < STALLED)
        else:
            count = max(np.unique(landscape.drawn(points, DRAWS, rng).argmin(axis=1)).size, 3)
        chosen = landscape.proposals(points, count, rng) if len(points) and count else points[:0]
        self._exploration.proposals = np.vstack([landscape.best, chosen])

    def _landscape(self) -> Landscape | None:
        return self._exploration.fit(self._box(), [start.samples for start in self._starts])

    def _box(self) -> Box:
        visited = np.array([self._space.start, *(start.position for start in self._starts)])
        return Box(self._space, self._unordered, visited, self._problem.starts > 1)

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([2 + purpose, self.next_draw])

    @property
    def _racing(self) -> list[Start]:
        return [start for start in self._starts if not start.is_dropped]

    @property
    def _leader(self) -> Start | None:
        """None while the best point known belongs to no start."""
        first = race.leader(self._racing) if self._starts else None
        if not (first and first.has_standing):
            return None
        return None if self._is_exploring and first.steps_to(self._best) > NEAR else first

    def answer(self) -> Answer:
        return find_answer(self._leader, self._starts, self._landscape(), self._held, self.x)

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        self.next_draw, self._spent = max(self.next_draw, next_draw), self._spent + len(points)
        unused, numbers = np.ones(len(points), bool), np.array(seeds)
        for start in self._racing:
            if (rows := unused & (start.steps_to(points) <= NEAR)).any():
                start.learn(points[rows][:, start.own], numbers[rows].tolist(), outputs[rows], 0)
                unused &= ~rows
        if unused.any():
            values, exploration = (
                self._goal.of_calls(points[unused], outputs[unused]),
                self._exploration,
            )
            number, rest = exploration.samples.next_round, numbers[unused].tolist()
            exploration.keep(Samples.of_calls(number, points[unused], rest, values, OWN), values)
        if self._is_exploring and (landscape := self._landscape()):
            self._best, self._value = landscape.best, landscape.value(landscape.best)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "starts": [start.save() for start in self._starts],
            "exploration": self._exploration.save(),
            "exploring": self._is_exploring,
            "best": [self._best.tolist(), save_float(self._value)],
            "counts": [self._spent, self._stalled, self.next_draw],
        }

    def restore(self, record: dict[str, Any]) -> None:
        self._starts = [
            Start.loaded(self._problem, self._held, each, self._tol) for each in record["starts"]
        ]
        self._exploration.load(record["exploration"])
        self._is_exploring, (best, value) = record["exploring"], record["best"]
        self._best, self._value = np.array(best, float), load_float(value)
        self._spent, self._stalled, self.next_draw = record["counts"]

    @property
    def x(self) -> Floats:
        return first.position if (first := self._leader) else self._best

    @property
    def value(self) -> float:
        return first.value if (first := self._leader) else self._value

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
    def converged(self) -> bool:
        if not self._starts:
            return self._exploration.is_exact and len(self._exploration.proposals) == 1
        is_over = not (self._is_exploring or len(self._exploration.proposals))
        return is_over and all(start.converged for start in self._racing)
