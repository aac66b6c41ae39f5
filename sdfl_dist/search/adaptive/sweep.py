"""The default search: the surrogate proposes a move, and the next round's calls decide on it.

docs/development/method.md sets `propose` and `_decide` beside the paper's Algorithm 1.
"""

import math
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive import check
from sdfl_dist.search.adaptive.constants import (
    KEPT,
    LARGEST_WINDOW,
    MOST_NUMBERS,
    MOSTLY,
    PATIENCE,
    PER_VARIABLE,
    RADIUS,
    RISK_DOUBT,
    RISK_STEP,
    SEARCH_CAUTION,
    STALLED,
    WINDOW,
)
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.moving import margins
from sdfl_dist.search.adaptive.moving.constrained_step import (
    better_of,
    caution_for,
    step_on_surrogate,
    with_multipliers,
)
from sdfl_dist.search.adaptive.moving.moves import measured_pass
from sdfl_dist.search.adaptive.moving.proposals import propose
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.rounds import scouts
from sdfl_dist.search.adaptive.rounds.round import (
    Round,
    calls_to_look,
    level_share,
    next_round,
    sharing_for,
)
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import Path, Plan, State
from sdfl_dist.search.adaptive.trust import Trust, Verdict
from sdfl_dist.search.protocol import Batch, Heard
from sdfl_dist.search.surrogate.losses import suspects
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.search.surrogate.samples import Called, Samples, blocks_of
from sdfl_dist.utils.arrays import Floats


class Found(NamedTuple):
    """What has come in since the last decision."""

    all: Samples
    checking: Round | None  # the latest round that is in, or mostly so
    at_centre: Samples  # its centre, and the points near it on the same seeds
    scouts: Samples  # on those seeds too
    provisional: float = math.inf  # the first block of those rounds that are not yet whole

    @classmethod
    def of(cls, samples: Samples) -> "Found":
        return cls(samples, None, samples[:0], samples[:0])

    def followed_by(self, later: "Found") -> "Found":
        return (later if later.checking else self)._replace(all=self.all + later.all)


class Sweeps:
    def __init__(self, problem: Problem, tol: float) -> None:
        feasible = problem.feasible_set() if problem.space.size else None
        linear = feasible.in_equalities if feasible else np.zeros(problem.space.size, bool)
        self._scale, self._goal = Scale(problem.space, linear), Responses(problem)
        self._space, self._tol = self._scale.space, tol
        self._feasible = feasible and feasible.in_coordinates(self._space, self._scale.outward)
        self._regions = Regions(self._scale, self._goal, self._feasible)
        self.state, self._confirming = State.first(self._space, self._goal), 0
        self._window = min(max(WINDOW, PER_VARIABLE * self._space.size), LARGEST_WINDOW)
        self._kept = min(KEPT, max(self._window, MOST_NUMBERS // self.state.memory.is_noisy.size))

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        """A round of calls around the centre. The points of a block share fresh seeds."""
        state, requests = self.state, list[Request]()
        new = next_round(
            self._space, self._feasible, self._goal, state, calls_left, batch, is_alone
        )
        for points, count in new.blocks:
            requests += [Request(self._scale.outward(z), state.next_draw, count) for z in points]
            state.next_draw += count
        state.spent += sum(request.count for request in requests)
        state.plan = state.plan._replace(look=state.plan.look[:0], rounds=state.plan.rounds + 1)
        return Batch(requests, plan=new._asdict())

    def hear(self, rounds: Sequence[Heard]) -> bool:
        """The decisions, which cost no call. A round counts as far as it is in."""
        state = self.state
        found = [own for each in rounds if each.is_whole and (own := self._take_in(each))]
        if self.wants_to_look:
            return False
        with state.memory.for_now():
            first = state.memory.samples.next_round
            early = [own for each in rounds if not each.is_whole and (own := self._take_in(each))]
            if found or early:
                news = reduce(Found.followed_by, found + early)
                self._decide(news._replace(provisional=first) if early else news)
                state.converged = self._has_converged(rounds[-1].plan["calls_left"])
            else:  # all its calls failed, as on a bad seed or in an outage
                state.plan = state.plan._replace(rounds=0)
        return bool(early) or any(each.is_whole for each in rounds)

    def _decide(self, found: Found) -> None:
        state = self.state
        if not (region := self._fit(found)):  # no call near the centre has worked
            state.path = state.path._replace(centre=state.path.incumbent)
            return

        # The round has checked the last move. One that failed is taken back, and shortens the next.
        path, checking = state.path, found.checking
        origin, moved = (checking or path).incumbent, (checking or path).centre
        verdict = Verdict.STANDS if state.rounds <= 1 else check.verdict(region, origin, moved)
        incumbent = check.best_tried(region, state.is_exact)
        state.trust = state.trust.after(
            verdict, float(np.abs((moved - origin) / region.steps).max())
        )

        # The surrogate proposes the next move. Where it has kept failing, the probes decide.
        y = None
        if checking and checking.is_probing:
            y = measured_pass(region, *self._regions.measured(region, found.at_centre))
        if y is None:
            y = incumbent if state.trust.is_lost else self._proposed_move(region, incumbent)

        state.steps.update(region, y, verdict is Verdict.STANDS)
        if self._goal.risks:
            state.steps.shorten_to(RISK_STEP)
        state.stalled = state.stalled + 1 if np.array_equal(incumbent, path.incumbent) else 0
        state.path = path.on_to(incumbent, y)
        self._prepare(region, found)

    def _proposed_move(self, region: Region, incumbent: Floats) -> Floats:
        if region.is_flat:
            return incumbent
        trusted = region.box(incumbent, self.state.trust.radius * ~self.state.steps.tied)
        doubt = RISK_DOUBT if self._goal.risks else 0.0
        caution = caution_for(region, SEARCH_CAUTION)
        return step_on_surrogate(region, trusted, incumbent, doubt, caution)

    def _take_in(self, heard: Heard) -> Found | None:
        """None if none of its calls has worked."""
        state, made, called, done = self.state, Round(**heard.plan), list[Called](), 0
        for points, _ in made.blocks:
            first, done = done, done + len(points)
            values = heard.values[first:done]
            if (is_in := np.array([each is not None for each in values])).any():
                x = np.array([self._scale.outward(z) for z in points[is_in]])
                outputs = np.array([each for each in values if each is not None])
                called.append(Called(points[is_in], self._goal.of_calls(x[:, None], outputs)))
                state.memory.watch_chances(self._goal, called[-1].values)
        samples = self._remember(called) if called else []
        if heard.is_whole:
            state.memory.keep_nearest(state.path.centre, state.steps.lengths, self._kept)
        if made.is_look:
            return Found.of(state.memory.samples)
        if not any(each.successes.any() for each in samples):
            return None
        everything, last = reduce(operator.add, samples), samples[-1]
        if not is_in[0] or is_in.mean() < MOSTLY:
            return Found.of(everything)
        own = int(is_in[: is_in.size - made.scouts].sum())
        if heard.is_whole:
            state.rounds, state.replications = state.rounds + 1, made.blocks[-1][1]
            self._plan_a_look(last.points[own - 1], made.calls_left)
        self._watch_ties(last[:own])
        return Found(everything, made, last[:own], last[own:])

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
        region = self._regions.around(self.state, self._window)
        if not (region and region.may_be_answer.any()):
            return None
        start = better_of(region, self.state.path.centre, self.state.path.incumbent)
        trusted = region.box(start, RADIUS)
        region = margins.backed_off(region, trusted, start, self._confirming)
        return with_multipliers(region, trusted, start, caution_for(region, SEARCH_CAUTION))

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
        for_level, need = level_share(region, y), margins.need(region, y)
        state.plan = Plan(
            repeats, proposals, repeats[:0], sharing_for(region), for_level, need=need
        )

    def _remember(self, blocks: list[Called]) -> list[Samples]:
        memory, first = self.state.memory, self.state.memory.samples.next_round
        if (column := self._goal.objective_column) is not None:
            blocks = memory.without_losses(blocks, column)
        found = [
            Samples.of_round(k, *each, self._goal.kept) for k, each in enumerate(blocks, first)
        ]
        if worked := [each for each in found if each.successes.any()]:
            memory.add(reduce(operator.add, worked))
        return found

    def _plan_a_look(self, point: Floats, calls_left: int) -> None:
        """For rare noise, before the search takes a first round without any at its word."""
        state, calls = self.state, calls_to_look(calls_left)
        if state.rounds == 1 and 1 < state.replications < calls and not state.memory.saw_noise:
            state.plan = state.plan._replace(look=point[None])

    @property
    def wants_to_look(self) -> bool:
        return bool(len(self.state.plan.look))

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
        self._decide(Found.of(new))

    def _go_to(self, points: Floats) -> None:
        steps, middle = self.state.steps, np.quantile(points, 0.5, axis=0, method="lower")
        spans = np.abs(points - middle).max(axis=0)
        steps.lengths = steps.confined(np.where(spans, spans, steps.lengths))
        steps.has_effect |= np.abs(middle - self._space.start) > self._space.step
        self.state.path = Path(*[middle] * 4)

    def back_off(self, calls: int) -> None:
        self._confirming = calls

    @property
    def overlaps(self) -> bool:
        return True

    @property
    def need(self) -> float:
        return self.state.plan.need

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
    def converged(self) -> bool:
        return self.state.converged
