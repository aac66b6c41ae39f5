"""The default search: the surrogate proposes a move, and the next round's calls decide on it.

docs/method.md sets `sweep` and `_decide` beside the paper's Algorithm 1.
"""

import operator
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive import check, scouts
from sdfl_dist.search.adaptive.constants import (
    KEPT,
    LARGEST_WINDOW,
    MOST_NUMBERS,
    PATIENCE,
    PER_VARIABLE,
    RADIUS,
    RARE_NOISE_CALLS,
    RARE_NOISE_SHARE,
    SEARCH_CAUTION,
    STALLED,
    WINDOW,
)
from sdfl_dist.search.adaptive.constrained_step import (
    better_of,
    caution_for,
    step_on_surrogate,
    with_multipliers,
)
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.moves import measured_pass
from sdfl_dist.search.adaptive.proposals import propose
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.round import Block, level_share, next_round, sharing_for
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import Path, Plan, State
from sdfl_dist.search.adaptive.trust import Trust, Verdict
from sdfl_dist.search.protocol import Asking, Batch, Request
from sdfl_dist.search.surrogate.losses import suspects
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.search.surrogate.samples import Called, Samples, blocks_of
from sdfl_dist.utils.arrays import Floats


class Found(NamedTuple):
    """A round's samples."""

    all: Samples
    at_centre: Samples  # the centre, and the points near it on the same seeds
    scouts: Samples  # on those seeds too


class Sweeps:
    def __init__(self, problem: Problem, tol: float) -> None:
        feasible = problem.feasible_set() if problem.space.size else None
        linear = feasible.in_equalities if feasible else np.zeros(problem.space.size, bool)
        self._scale, self._goal = Scale(problem.space, linear), Responses(problem)
        self._space, self._tol = self._scale.space, tol
        self._feasible = feasible and feasible.in_coordinates(self._space, self._scale.outward)
        self._regions = Regions(self._scale, self._goal, self._feasible)
        self.state = State.first(self._space, self._goal)
        self._window = min(max(WINDOW, PER_VARIABLE * self._space.size), LARGEST_WINDOW)
        self._kept = min(KEPT, max(self._window, MOST_NUMBERS // self.state.memory.is_noisy.size))

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        """A round of calls around the centre, and then the decisions, which cost none."""
        if found := (yield from self._round(calls_left, batch)):
            self._decide(found)
            self.state.converged = self._has_converged(calls_left)

    def _decide(self, found: Found) -> None:
        state = self.state
        if not (region := self._fit(found)):  # no call near the centre has worked
            state.path = state.path._replace(centre=state.path.incumbent)
            return

        # The round has checked the last move. One that failed is taken back, and shortens the next.
        path, was_probing = state.path, state.trust.is_lost
        verdict = Verdict.STANDS if state.rounds == 1 else check.verdict(region, path)
        incumbent = check.best_tried(region, state.is_exact)
        state.trust = state.trust.after(verdict, region.steps_to(path.incumbent))

        # The surrogate proposes the next move. Where it has kept failing, the probes decide.
        y = None
        if was_probing:
            y = measured_pass(region, *self._regions.measured(region, found.at_centre))
        if y is None:
            y = incumbent if state.trust.is_lost else self._proposed_move(region, incumbent)

        state.steps.update(region, y, verdict is Verdict.STANDS)
        state.stalled = (state.stalled + 1) * np.array_equal(incumbent, path.incumbent)
        state.path = path.on_to(incumbent, y)
        self._prepare(region, found)

    def _proposed_move(self, region: Region, incumbent: Floats) -> Floats:
        if region.is_flat:
            return incumbent
        trusted = region.box(incumbent, self.state.trust.radius * ~self.state.steps.tied)
        return step_on_surrogate(region, trusted, incumbent, 0, caution_for(region, SEARCH_CAUTION))

    def _round(self, calls_left: int, batch: int | None) -> Asking[Found | None]:
        """None if all its calls failed, as on a bad seed or in an outage."""
        state = self.state
        blocks, scouting = next_round(
            self._space, self._feasible, self._goal, state, calls_left, batch
        )
        *_, last = samples = yield from self._call(blocks)
        if not any(each.successes.any() for each in samples):
            return None
        state.rounds, state.replications = state.rounds + 1, blocks[-1].replications
        own = len(last) - scouting
        yield from self._look_for_rare_noise(last.points[own - 1], calls_left)
        self._watch_ties(last[:own])
        return Found(reduce(operator.add, samples), last[:own], last[own:])

    def _fit(self, found: Found) -> Region | None:
        """Around the centre, or around a scout that was clearly lower."""
        state, region = self.state, self._region()
        if not (region and len(found.scouts)):
            return region
        near, noise = self._regions.measured(region, found.at_centre)
        far, _ = self._regions.measured(region, found.scouts)
        if (lower := scouts.follow(state.steps, near, far, noise)) is None:
            return region
        state.path, state.trust = state.path._replace(centre=lower), Trust()
        return self._region()

    def _region(self) -> Region | None:
        if not (region := self._regions.around(self.state, self._window)):
            return None
        start = better_of(region, self.state.path.centre, self.state.path.incumbent)
        caution = caution_for(region, SEARCH_CAUTION)
        return with_multipliers(region, region.box(start, RADIUS), start, caution)

    def _prepare(self, region: Region, found: Found) -> None:
        """Keep what the next round needs of the surrogate."""
        state, memory, steps = self.state, self.state.memory, self.state.steps
        state.value = region.value_at_sample(state.path.incumbent)
        memory.noises = np.array([model.raw_size(model.call_noise) for model in region.models])
        growth = steps.lengths / region.steps
        memory.hypers = [model.hyper.for_steps_times(growth) for model in region.models]
        repeats = np.empty((0, self._space.size))
        if region.column is not None and not state.is_exact:
            samples = memory.samples.response(region.column)
            repeats = suspects(samples, found.all.rounds.min(), region.centre, region.steps)
        if region.walls.need_start and found.all.failures.any():
            repeats = np.vstack([self._space.start, repeats])
        y, rng = state.path.centre, np.random.default_rng([1, state.next_draw])
        proposals = propose(region, y, steps.lengths * ~steps.tied, rng)
        state.plan = Plan(repeats, proposals, sharing_for(region), level_share(region, y))

    def _call(self, blocks: list[Block]) -> Asking[list[Samples]]:
        """The points of a block share fresh seeds."""
        state, requests = self.state, list[Request]()
        firsts = accumulate((count for _, count in blocks), initial=state.next_draw)
        for (points, count), first in zip(blocks, firsts, strict=False):
            requests += [Request(self._scale.outward(z), first, count) for z in points]
        outputs = yield Batch(requests)
        state.next_draw += sum(count for _, count in blocks)
        state.spent += sum(request.count for request in requests)
        called, done = list[Called](), 0
        for points, _ in blocks:
            rows = slice(done, done := done + len(points))
            x = np.array([request.point for request in requests[rows]])
            called.append(Called(points, self._goal.of_calls(x[:, None], np.array(outputs[rows]))))
            state.memory.watch_chances(self._goal, called[-1].values)
        found = self._remember(called)
        state.memory.keep_nearest(state.path.centre, state.steps.lengths, self._kept)
        return found

    def _remember(self, blocks: list[Called]) -> list[Samples]:
        memory, first = self.state.memory, self.state.memory.samples.next_round
        if (column := self._goal.objective_column) is not None:
            blocks = memory.without_losses(blocks, column)
        found = [Samples.of_round(number, *each) for number, each in enumerate(blocks, first)]
        if worked := [each for each in found if each.successes.any()]:
            memory.add(reduce(operator.add, worked))
        return found

    def _look_for_rare_noise(self, point: Floats, calls_left: int) -> Asking[None]:
        """Before the search takes a first round without noise at its word."""
        state, calls = self.state, int(min(RARE_NOISE_SHARE * calls_left, RARE_NOISE_CALLS))
        if state.rounds == 1 and 1 < state.replications < calls and not state.memory.saw_noise:
            yield from self._call([Block(point[None], calls)])

    def _watch_ties(self, near: Samples) -> None:
        if not self._feasible:  # else a variable without an effect may make room for another
            self.state.steps.tied = self._regions.with_goal(near).tied_with_first()

    def _has_converged(self, calls_left: int) -> bool:
        state, steps = self.state, self.state.steps
        if not steps.saw_effect:
            valued = state.memory.samples[state.memory.samples.successes > 0]
            is_constant = not state.memory.saw_noise and bool(
                (valued.means == valued.means[:1]).all()
            )
            return is_constant and (1 - PATIENCE) * state.spent > PATIENCE * calls_left
        short = steps.lengths < self._tol * self._space.step
        settled = short.any() and (short | steps.tied | self._space.integer).all()
        return bool(settled or (state.is_exact and state.stalled >= STALLED))

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        state, n, values = self.state, self._space.size, self._goal.of_calls(points, outputs)
        state.next_draw, state.spent = max(state.next_draw, next_draw), state.spent + len(values)
        if np.isnan(values).all():
            return
        state.memory.watch_chances(self._goal, values)
        blocks = blocks_of(self._scale.inward(points), seeds, values, self._kept)
        new = reduce(operator.add, self._remember(blocks))
        if not state.rounds or len(new) > 8 * n + 32:  # those calls have gone their own way
            self._go_to(new.points[-(4 * n + 8) :])
        state.rounds, state.replications = state.rounds + 1, int(new.successes[-1]) or 1
        state.trust = state.trust._replace(misses=0)  # they need not be the probes that it wanted
        state.memory.keep_nearest(state.path.centre, state.steps.lengths, self._kept)
        self._decide(Found(new, new[:0], new[:0]))

    def _go_to(self, points: Floats) -> None:
        steps, middle = self.state.steps, np.quantile(points, 0.5, axis=0, method="lower")
        spans = np.abs(points - middle).max(axis=0)
        steps.lengths = steps.confined(np.where(spans, spans, steps.lengths))
        steps.has_effect |= np.abs(middle - self._space.start) > self._space.step
        self.state.path = Path(*[middle] * 4)

    def checkpoint(self) -> dict[str, Any]:
        return self.state.save()

    def restore(self, record: dict[str, Any]) -> None:
        self.state = State.loaded(record, self._space)

    @property
    def x(self) -> Floats:
        return self._scale.outward(self.state.path.incumbent)

    @property
    def value(self) -> float:
        return self.state.value

    @property
    def steps(self) -> Floats:
        return self._scale.outward_steps(self.state.path.incumbent, self.state.steps.lengths)

    @property
    def replications(self) -> int:
        return self.state.replications

    @property
    def next_draw(self) -> int:
        return self.state.next_draw

    @property
    def converged(self) -> bool:
        return self.state.converged
