"""SDFL's sweep, on the estimates of a model that pools all the calls."""

import dataclasses
import math
import operator
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive import design, round_size
from sdfl_dist.search.adaptive.answer import find_answer
from sdfl_dist.search.adaptive.constrained_step import (
    SEARCH_CAUTION,
    better_of,
    caution_for,
    step_on_model,
    with_multipliers,
)
from sdfl_dist.search.adaptive.design import Block
from sdfl_dist.search.adaptive.fitting import Regions, raw_prices
from sdfl_dist.search.adaptive.moves import linesearch
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.adaptive.wider_view import wider_view
from sdfl_dist.search.model.misfit import Misfit
from sdfl_dist.search.model.process import Model
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.search.protocol import Answer, Asking, Batch, Request
from sdfl_dist.utils.arrays import Floats

GAMMA = 0.03  # of the noise: the sufficient decrease over one step
RADIUS = 3.0  # steps from the incumbent, within which the model is trusted
WINDOW, PER_VARIABLE, LARGEST_WINDOW = 192, 24, 600  # samples in a sweep's model
KEPT, MOST_NUMBERS = 800, 200_000  # samples, and the means in them
BESIDE_PROBES = 3  # points that a round keeps, beside one probe for each variable
LAG = 0.3  # the weight of the latest centre in their running mean
RARE_NOISE_SHARE, RARE_NOISE_CALLS = 0.02, 96  # 96 miss a one-in-twenty event in 1% of runs
STALLED = 12  # rounds without a gain end a run that has no noise
PATIENCE = 0.25  # of the calls; if all are equal by then, not even a rare event is likely to come
ARRIVED = 2.0  # steps; after a longer move, the level at the centre is not yet worth knowing
MOST_FOR_LEVEL, LEAST_FOR_SCATTER = 0.85, 0.2  # of a round, for the centre on seeds of its own


class AdaptiveSearch:
    def __init__(self, problem: Problem, tol: float) -> None:
        feasible = problem.feasible_set() if problem.space.size else None
        linear = feasible.in_equalities if feasible else np.zeros(problem.space.size, bool)
        self._scale, self._responses = Scale(problem.space, linear), Responses(problem)
        self._space, self._tol = self._scale.space, tol
        self._feasible = feasible and feasible.in_coordinates(self._space, self._scale.outward)
        self._regions = Regions(self._scale, self._responses, self._feasible)
        self.state = State.first(self._space, self._responses)
        self._window = min(max(WINDOW, PER_VARIABLE * self._space.size), LARGEST_WINDOW)
        self._kept = min(KEPT, max(self._window, MOST_NUMBERS // self.state.is_noisy.size))

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        """A round of calls, and then the decisions that the paper takes between its calls."""
        if (yield from self._round(calls_left, batch)):
            self._move()
            self.state.converged = self._has_converged(calls_left)

    def _move(self) -> None:
        state, n = self.state, self._space.size
        if not (region := self._regions.around(state, self._window)):
            state.centre = state.incumbent
            return
        caution = caution_for(region, SEARCH_CAUTION)
        start = better_of(region, state.centre, state.incumbent)
        region = with_multipliers(region, region.box(start, RADIUS), start, caution)
        noise = region.model.probe_noise / math.sqrt(state.replications)

        # The round has checked the last move. If it failed, the incumbent is an earlier point.
        held = state.rounds == 1 or region.is_clearly_lower(state.centre, state.incumbent)
        y = incumbent = region.best_sampled(state.is_exact, noise)
        if not region.is_flat:
            trusted = region.box(incumbent, RADIUS * ~state.steps.tied)
            for i in range(n):
                y = linesearch(region, trusted, y, i, GAMMA * noise)
            y = step_on_model(region, trusted, incumbent, y, 0, caution)
        state.steps.update(region, y, noise, held)

        state.stalled = (state.stalled + 1) * np.array_equal(incumbent, state.incumbent)
        state.lagging = state.lagging + LAG * (state.previous - state.lagging)
        state.previous, state.centre, state.incumbent = state.centre, y, incumbent
        self._prepare(region, noise)

    def _round(self, calls_left: int, batch: int | None) -> Asking[bool]:
        """Make a round's calls. False if they all failed."""
        state, y, n = self.state, self.state.centre, self._space.size
        at_centre = 0
        if state.is_exact:
            count, replications = round_size.split_without_noise(calls_left, n, batch)
        else:
            calls = round_size.next_round(state.spent, calls_left, n, batch)
            calls -= not state.spent  # room for the driver's check of the seed
            level = min(int(state.level_share * calls), max(calls - n - BESIDE_PROBES, calls // 4))
            count, replications = round_size.split(calls - level, n, state.noise_is_shared)
            at_centre = level and max(calls - count * replications, 0)
        rng = np.random.default_rng([0, state.next_draw])
        scouts = state.steps.scouts(y, state.steps.scout_count(count, state.rounds), rng)
        if self._feasible:
            scouts = self._feasible.nearest(scouts, state.steps.lengths)
        near = design.round_points(self._space, self._feasible, state, count - len(scouts), rng)
        if not state.is_exact:  # integers may leave fewer points than there is room for
            replications = max(replications, count * replications // (len(near) + len(scouts)))
        state.replications = replications
        blocks = design.in_blocks(near, scouts, replications, at_centre, self._sharing())
        *_, new = found = yield from self._sample(blocks)
        if not any(each.successes.any() for each in found):  # a bad seed, or an outage
            return False
        state.rounds += 1
        calls = int(min(RARE_NOISE_SHARE * calls_left, RARE_NOISE_CALLS))
        if state.rounds == 1 and 1 < replications < calls and not state.saw_noise:
            yield from self._sample([Block(near[-1:], calls)])
        merits, own = self._regions.merits_of(new, state), len(new) - len(scouts)
        tried, scouted = merits[:own], merits[own:]
        state.centre = state.steps.follow_scouts(y, tried, scouted, state.probe_noise)
        tied = self._regions.with_goal(new[:own]).tied_with_first()
        state.steps.tied = tied & (not self._feasible)  # else it may make room for another
        return True

    def _sharing(self) -> int | None:
        """The points that share their seeds, if not all do.

        An objective that is curved in the outputs, as a calibration's is, needs their levels as
        much as their differences. A chance needs nothing else.
        """
        state = self.state
        if self._responses.target or self._responses.objective_is_curved:
            return None if state.is_exact else 2
        return 1 if state.is_chance.all() else None

    def _sample(self, blocks: list[Block]) -> Asking[list[Samples]]:
        """The points of a block share fresh seeds."""
        state, requests = self.state, list[Request]()
        firsts = accumulate((count for _, count in blocks), initial=state.next_draw)
        for (points, count), first in zip(blocks, firsts, strict=False):
            requests += [Request(self._scale.outward(z), first, count) for z in points]
        outputs = yield Batch(requests)
        state.next_draw += sum(count for _, count in blocks)
        state.spent += sum(request.count for request in requests)
        found, done = list[Samples](), 0
        for number, (points, _) in enumerate(blocks, state.samples.next_round):
            rows = slice(done, done := done + len(points))
            x = np.array([request.point for request in requests[rows]])
            values = self._responses.of_calls(x[:, None], np.array(outputs[rows]))
            self._watch_chances(values)
            found.append(Samples.of_round(number, points, values))
        state.suspects_wall = any(each.failures.any() for each in found)
        if worked := [each for each in found if each.successes.any()]:
            self._keep(reduce(operator.add, worked))
        return found

    def _watch_chances(self, values: Floats) -> None:
        if self.state.is_chance.any():
            self.state.is_chance = self.state.is_chance & self._responses.are_chances(values)

    def _keep(self, new: Samples) -> None:
        state = self.state
        state.samples += new
        if not state.is_noisy.all():
            state.is_noisy = state.is_noisy | state.samples.show_noise()
        if len(state.samples) > self._kept:
            state.samples = state.samples.nearest(state.centre, state.steps.lengths, self._kept)

    def _prepare(self, region: Region, noise: float) -> None:
        """Keep what the next round needs of the model, which no checkpoint holds."""
        state, steps = self.state, self.state.steps.lengths
        state.value = region.objective.raw_value(region.local(state.incumbent))
        if isinstance(region.objective, Model):
            seen = region.samples.at(state.incumbent).means[:, 0]  # which no estimate should belie
            state.value = float(np.clip(state.value, seen.min(), seen.max()))
        if isinstance(region.objective, Misfit):
            state.sigma = region.objective.sigma
        state.noises = np.array([model.raw_size(model.call_noise) for model in region.models])
        state.prices, state.probe_noise = raw_prices(region, noise)
        state.suspects_wall &= region.walls.need_start
        shared = (model.noise_is_shared(state.replications) for model in region.model.models)
        state.noise_is_shared, state.level_share = any(shared), _level_share(region, state.centre)
        state.hypers = [each.hyper.for_steps_times(steps / region.steps) for each in region.models]
        if math.isnan(state.first_value):
            state.first_value = region.objective.raw_value(region.local(state.previous))
        state.wider = wider_view(state, region)
        rng = np.random.default_rng([1, state.next_draw])
        state.proposals = design.propose(region, state.centre, steps * ~state.steps.tied, rng)

    def _has_converged(self, calls_left: int) -> bool:
        state = self.state
        if not state.steps.saw_effect:
            return not state.saw_noise and (1 - PATIENCE) * state.spent > PATIENCE * calls_left
        short = state.steps.lengths < self._tol * self._space.step
        settled = short.any() and (short | state.steps.tied | self._space.integer).all()
        return bool(settled or (state.is_exact and state.stalled >= STALLED))

    def answer(self) -> Answer:
        return find_answer(self.state, self._regions, self._scale, self._responses)

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        state, n, values = self.state, self._space.size, self._responses.of_calls(points, outputs)
        state.next_draw, state.spent = max(state.next_draw, next_draw), state.spent + len(values)
        if np.isnan(values).all():
            return
        self._watch_chances(values)
        new = Samples.of_calls(state.samples.next_round, points, seeds, values, self._kept)
        new = dataclasses.replace(new, points=self._scale.inward(new.points))
        latest = new.points[-(4 * n + 8) :]
        if not state.rounds or len(new) > 8 * n + 32:  # those calls have gone their own way
            middle = np.quantile(latest, 0.5, axis=0, method="lower")
            spans = np.abs(latest - middle).max(axis=0)
            state.steps.lengths = state.steps.confined(np.where(spans, spans, state.steps.lengths))
            state.steps.has_effect |= np.abs(middle - self._space.start) > self._space.step
            state.centre = state.previous = state.lagging = state.incumbent = middle
        state.rounds, state.replications = state.rounds + 1, int(new.successes[-1]) or 1
        self._keep(new)
        self._move()

    def checkpoint(self) -> dict[str, Any]:
        return self.state.save()

    def restore(self, record: dict[str, Any]) -> None:
        self.state.load(record)

    @property
    def x(self) -> Floats:
        return self._scale.outward(self.state.incumbent)

    @property
    def value(self) -> float:
        return self.state.value

    @property
    def steps(self) -> Floats:
        return self._scale.outward_steps(self.state.incumbent, self.state.steps.lengths)

    @property
    def replications(self) -> int:
        return self.state.replications

    @property
    def next_draw(self) -> int:
        return self.state.next_draw

    @property
    def converged(self) -> bool:
        return self.state.converged


def _level_share(region: Region, y: Floats) -> float:
    """Shared seeds compare points well, but a level takes many different ones.

    Levels matter for a binding constraint, and for outputs that are to match data.
    """
    pairs = zip(region.multipliers[1:], region.excesses, strict=True)
    level, least = math.hypot(*(weight * each.call_noise for weight, each in pairs)), 0.0
    if isinstance(region.objective, Misfit):
        level, least = math.hypot(level, region.objective.call_noise), LEAST_FOR_SCATTER
    if not level or not region.multipliers[0] or np.abs(region.local(y)).max() > ARRIVED:
        return least
    return max(MOST_FOR_LEVEL * level / (level + region.model.probe_noise), least)
