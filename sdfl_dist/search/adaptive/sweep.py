"""SDFL's sweep, on the estimates of a model that pools all the calls."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive import design, round_size
from sdfl_dist.search.adaptive.model import Model
from sdfl_dist.search.adaptive.moves import linesearch, model_step
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.samples import Samples
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.adaptive.walls import Walls
from sdfl_dist.search.protocol import Asking, Batch, Request
from sdfl_dist.utils.arrays import Floats

GAMMA = 0.03  # of the noise: the sufficient decrease over one step
RADIUS, ANSWER_RADIUS = 3.0, 2.0  # steps from the incumbent, within which the model is trusted
DOUBT_ANSWER = 0.1  # standard errors; no round will check the answer
WINDOW, PER_VARIABLE, LARGEST_WINDOW = 192, 24, 600  # samples in a sweep's model
KEPT, ANSWER_PER_VARIABLE = 800, 40  # samples; a wider window lets far ones roughen the model
LAG = 0.3  # the weight of the latest centre in their running mean
RARE_NOISE_SHARE, RARE_NOISE_CALLS = 0.02, 96  # 96 miss a one-in-twenty event in 1% of runs
STALLED = 12  # rounds without a gain end a run that has no noise
PATIENCE = 0.25  # of the calls; if all are equal by then, not even a rare event is likely to come


class AdaptiveSearch:
    def __init__(self, user: Space, tol: float) -> None:
        self._scale = Scale(user)
        self._space, self._tol = self._scale.space, tol
        self._state = State.first(self._space)

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        """A round of calls, and then the decisions that the paper takes between its calls."""
        if (yield from self._round(calls_left, batch)):
            self._move()
            self._state.converged = self._has_converged(calls_left)

    def _move(self) -> None:
        state, n = self._state, self._space.size
        if not (region := self._region(min(max(WINDOW, PER_VARIABLE * n), LARGEST_WINDOW))):
            state.centre = state.incumbent
            return
        noise = region.model.probe_noise / math.sqrt(state.replications)

        # The round has checked the last move. If it failed, the incumbent is an earlier point.
        held = state.rounds == 1 or region.is_clearly_lower(state.centre, state.incumbent)
        y = incumbent = region.best_sampled(state.is_exact, region.model.raw_size(noise))
        if not region.model.is_flat:
            trusted = region.box(incumbent, RADIUS * ~state.steps.tied)
            for i in range(n):
                y = linesearch(region, trusted, y, i, GAMMA * noise)
            y = model_step(region, trusted, incumbent, y, doubt=0)
        state.steps.update(region, y, noise, held)

        state.stalled = (state.stalled + 1) * np.array_equal(incumbent, state.incumbent)
        state.lagging = state.lagging + LAG * (state.previous - state.lagging)
        state.previous, state.centre, state.incumbent = state.centre, y, incumbent
        self._prepare(region, noise)

    def _round(self, calls_left: int, batch: int | None) -> Asking[bool]:
        """Make a round's calls. False if they all failed."""
        state, y, n = self._state, self._state.centre, self._space.size
        if state.is_exact:
            count, replications = round_size.split_without_noise(calls_left, n, batch)
        else:
            calls = round_size.next_round(state.spent, calls_left, n, batch)
            calls -= not state.spent  # room for the driver's check of the seed
            count, replications = round_size.split(calls, n, state.noise_is_shared)
        rng = np.random.default_rng([0, state.next_draw])
        scouts = state.steps.scouts(y, state.steps.scout_count(count, state.rounds), rng)
        near = design.round_points(self._space, state, count - len(scouts), rng)
        if not state.is_exact:  # integers may leave fewer points than there is room for
            replications = max(replications, count * replications // (len(near) + len(scouts)))
        state.replications = replications
        new = yield from self._sample(np.vstack([near, scouts]), replications)
        if not new.successes.any():  # a bad seed or an outage, which says nothing of the place
            return False
        state.rounds += 1
        calls = int(min(RARE_NOISE_SHARE * calls_left, RARE_NOISE_CALLS))
        if state.rounds == 1 and 1 < replications < calls and not state.saw_noise:
            yield from self._sample(near[-1:], calls)
        tried, scouted = new[: len(near)], new[len(near) :]
        state.centre = state.steps.follow_scouts(y, tried, scouted, state.probe_noise)
        state.steps.tied = tried.tied_with_first()
        return True

    def _sample(self, points: Floats, count: int) -> Asking[Samples]:
        """Each point on the same fresh seeds."""
        state, first = self._state, self._state.next_draw
        values = yield Batch([Request(self._scale.outward(z), first, count) for z in points])
        state.next_draw, state.spent = first + count, state.spent + len(points) * count
        state.suspects_wall = bool(np.isnan(values).any())
        new = Samples.of_round(state.samples.next_round, points, np.array(values))
        if new.successes.any():
            self._keep(new)
        return new

    def _keep(self, new: Samples) -> None:
        state = self._state
        state.samples += new
        state.saw_noise = state.saw_noise or state.samples.show_noise()
        if len(state.samples) > KEPT:
            state.samples = state.samples.nearest(state.centre, state.steps.lengths, KEPT)

    def _region(self, most: int) -> Region | None:
        state, centre, steps = self._state, self._state.centre, self._state.steps.lengths
        near = state.samples.window(centre, steps, most)
        if not near.successes.any():
            return None
        local = near.in_steps_from(centre, steps)
        at_start = state.samples.at(self._space.start).in_steps_from(centre, steps)
        walls = Walls(local, at_start, state.noise)
        model = Model(local[walls.usable], state.hyper, state.noise, not state.is_exact)
        return Region(state.steps.known_space(), centre, steps, near[walls.usable], model, walls)

    def _prepare(self, region: Region, noise: float) -> None:
        """Keep what the next round needs of the model, which no checkpoint holds."""
        state, model, steps = self._state, region.model, self._state.steps.lengths
        seen = region.samples.at(state.incumbent).means  # which no estimate should belie
        estimate = model.raw_value(region.local(state.incumbent))
        state.value = float(np.clip(estimate, seen.min(), seen.max()))
        state.noise, state.probe_noise = model.raw_noise, model.raw_size(noise)
        state.suspects_wall &= region.walls.need_start
        state.noise_is_shared = model.noise_is_shared(state.replications)
        state.hyper = model.hyper.for_steps_times(steps / region.steps)
        rng = np.random.default_rng([1, state.next_draw])
        state.proposals = design.propose(region, state.centre, steps * ~state.steps.tied, rng)

    def _has_converged(self, calls_left: int) -> bool:
        state = self._state
        if not state.steps.saw_effect:
            return not state.saw_noise and (1 - PATIENCE) * state.spent > PATIENCE * calls_left
        short = state.steps.lengths < self._tol * self._space.step
        settled = short.any() and (short | state.steps.tied | self._space.integer).all()
        return bool(settled or (state.is_exact and state.stalled >= STALLED))

    def answer(self) -> Floats:
        """The model's lowest point, which rests on many calls and not on one comparison."""
        state = self._state
        most = max(WINDOW, ANSWER_PER_VARIABLE * self._space.size)
        if not state.saw_noise or state.converged or not (region := self._region(most)):
            return self.x
        y = state.incumbent
        lowest = model_step(region, region.box(y, ANSWER_RADIUS), y, y, DOUBT_ANSWER)
        untried = region.onto_bounds(lowest)
        is_risky = region.walls.are_near(region.local(untried)) or region.model.is_flat
        return self._scale.outward(y if is_risky else untried)

    def learn(self, points: Floats, seeds: Sequence[int], values: Floats, next_draw: int) -> None:
        state, n = self._state, self._space.size
        state.next_draw, state.spent = max(state.next_draw, next_draw), state.spent + len(values)
        if np.isnan(values).all():
            return
        new = Samples.of_calls(state.samples.next_round, points, seeds, values, KEPT)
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
        return self._state.save()

    def restore(self, record: dict[str, Any]) -> None:
        self._state.load(record)

    @property
    def x(self) -> Floats:
        return self._scale.outward(self._state.incumbent)

    @property
    def value(self) -> float:
        return self._state.value

    @property
    def steps(self) -> Floats:
        return self._scale.outward_steps(self._state.incumbent, self._state.steps.lengths)

    @property
    def replications(self) -> int:
        return self._state.replications

    @property
    def next_draw(self) -> int:
        return self._state.next_draw

    @property
    def converged(self) -> bool:
        return self._state.converged
