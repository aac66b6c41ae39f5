"""SDFL's sweep, on the estimates of a model that pools all the calls."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.space import Space
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive import design, round_size
from sdfl_dist.search.adaptive.constrained_step import (
    better_of,
    constrained_step,
    is_feasible,
    safest_sampled,
    with_multipliers,
)
from sdfl_dist.search.adaptive.fitting import Regions, raw_prices
from sdfl_dist.search.adaptive.moves import linesearch, model_step
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.model.process import Model
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.search.protocol import Answer, Asking, Batch, Request
from sdfl_dist.utils.arrays import Floats

LINEAR = True
GAMMA = 0.03  # of the noise: the sufficient decrease over one step
RADIUS, ANSWER_RADIUS = 3.0, 2.0  # steps from the incumbent, within which the model is trusted
DOUBT_ANSWER = 0.1  # standard errors; no round will check the answer
WINDOW, PER_VARIABLE, LARGEST_WINDOW = 192, 24, 600  # samples in a sweep's model
KEPT, ANSWER_PER_VARIABLE = 800, 40  # samples; a wider window lets far ones roughen the model
LAG = 0.3  # the weight of the latest centre in their running mean
RARE_NOISE_SHARE, RARE_NOISE_CALLS = 0.02, 96  # 96 miss a one-in-twenty event in 1% of runs
STALLED = 12  # rounds without a gain end a run that has no noise
PATIENCE = 0.25  # of the calls; if all are equal by then, not even a rare event is likely to come
# Standard errors by which a constraint on outputs must hold: in the search, at the answer, and at
# the answer if it has no noise.
SEARCH_CAUTION, CAUTION, EXACT_CAUTION = 0.5, 1.6, 4.0
ARRIVED, MOST_FOR_LEVEL, LEVEL_ODDS = 2.0, 0.85, 1.0


class AdaptiveSearch:
    def __init__(self, problem: Problem, tol: float) -> None:
        feasible = problem.feasible_set() if problem.space.size else None
        linear = (
            feasible.in_equalities if feasible and LINEAR else np.zeros(problem.space.size, bool)
        )
        self._scale, self._responses = Scale(problem.space, linear), Responses(problem)
        self._space, self._tol = self._scale.space, tol
        self._feasible = feasible and feasible.in_coordinates(self._space, self._scale.outward)
        self._regions = Regions(self._scale, self._responses, self._feasible)
        counts = len(self._responses.names), len(self._responses.functions)
        self._state = State.first(self._space, *counts)

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        """A round of calls, and then the decisions that the paper takes between its calls."""
        if (yield from self._round(calls_left, batch)):
            self._move()
            self._state.converged = self._has_converged(calls_left)

    def _move(self) -> None:
        state, n = self._state, self._space.size
        if not (
            region := self._regions.around(
                state, min(max(WINDOW, PER_VARIABLE * n), LARGEST_WINDOW)
            )
        ):
            state.centre = state.incumbent
            return
        caution = self._caution(region, SEARCH_CAUTION)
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
            y = self._model_step(region, trusted, incumbent, y, 0, caution)
        state.steps.update(region, y, noise, held)

        state.stalled = (state.stalled + 1) * np.array_equal(incumbent, state.incumbent)
        state.lagging = state.lagging + LAG * (state.previous - state.lagging)
        state.previous, state.centre, state.incumbent = state.centre, y, incumbent
        self._prepare(region, noise)

    def _model_step(
        self, region: Region, box: Space, origin: Floats, y: Floats, doubt: float, caution: Floats
    ) -> Floats:
        if region.excesses or region.feasible:
            return constrained_step(region, box, origin, y, doubt, caution)
        return model_step(region, box, origin, y, doubt)

    def _caution(self, region: Region, usual: float) -> Floats:
        """Without noise a margin costs next to nothing, and the verdict forgives no miss."""
        return np.where(region.are_exact, EXACT_CAUTION * usual / CAUTION, usual)

    def _round(self, calls_left: int, batch: int | None) -> Asking[bool]:
        """Make a round's calls. False if they all failed."""
        state, y, n = self._state, self._state.centre, self._space.size
        at_centre = 0
        if state.is_exact:
            count, replications = round_size.split_without_noise(calls_left, n, batch)
        else:
            calls = round_size.next_round(state.spent, calls_left, n, batch)
            calls -= not state.spent  # room for the driver's check of the seed
            level = min(int(state.level_share * calls), max(calls - round_size.FEWEST_POINTS, 0))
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
        new = yield from self._sample(np.vstack([near, scouts]), replications, at_centre)
        if not new.successes.any():  # a bad seed or an outage, which says nothing of the place
            return False
        state.rounds += 1
        calls = int(min(RARE_NOISE_SHARE * calls_left, RARE_NOISE_CALLS))
        if state.rounds == 1 and 1 < replications < calls and not state.saw_noise:
            yield from self._sample(near[-1:], calls)
        merits = self._regions.merits_of(new, state.prices)
        tried, scouted = merits[: len(near)], merits[len(near) :]
        state.centre = state.steps.follow_scouts(y, tried, scouted, state.probe_noise)
        tied = self._regions.with_objective(new[: len(near)]).tied_with_first()
        state.steps.tied = tied & (not self._feasible)  # else it may make room for another
        return True

    def _sample(self, points: Floats, count: int, at_centre: int = 0) -> Asking[Samples]:
        """Each point on the same fresh seeds, and the first on `at_centre` further ones."""
        state, first = self._state, self._state.next_draw
        x = np.array([self._scale.outward(z) for z in points])
        requests = [Request(each, first, count) for each in x]
        outputs = yield Batch(
            requests + [Request(x[0], first + count, at_centre)] * bool(at_centre)
        )
        state.next_draw = first + count + at_centre
        state.spent += len(points) * count + at_centre
        if at_centre:
            values = self._responses.of_calls(x[0], outputs.pop()[None])
            if not np.isnan(values).all():
                self._keep(Samples.of_round(state.samples.next_round, points[:1], values))
        values = self._responses.of_calls(x[:, None], np.array(outputs))
        state.suspects_wall = bool(np.isnan(values).any())
        new = Samples.of_round(state.samples.next_round, points, values)
        if new.successes.any():
            self._keep(new)
        return new

    def _keep(self, new: Samples) -> None:
        state = self._state
        state.samples += new
        if not state.is_noisy.all():
            state.is_noisy = state.is_noisy | state.samples.show_noise()
        if len(state.samples) > KEPT:
            state.samples = state.samples.nearest(state.centre, state.steps.lengths, KEPT)

    def _prepare(self, region: Region, noise: float) -> None:
        """Keep what the next round needs of the model, which no checkpoint holds."""
        state, steps = self._state, self._state.steps.lengths
        state.value = region.objective.raw_value(region.local(state.incumbent))
        if isinstance(region.objective, Model):
            seen = region.samples.at(state.incumbent).means[:, 0]  # which no estimate should belie
            state.value = float(np.clip(state.value, seen.min(), seen.max()))
        state.noises = np.array([model.raw_size(model.call_noise) for model in region.models])
        state.prices, state.probe_noise = raw_prices(region, noise)
        state.suspects_wall &= region.walls.need_start
        shared = (model.noise_is_shared(state.replications) for model in region.model.models)
        state.noise_is_shared, state.level_share = any(shared), _level_share(region, state.centre)
        state.hypers = [each.hyper.for_steps_times(steps / region.steps) for each in region.models]
        rng = np.random.default_rng([1, state.next_draw])
        state.proposals = design.propose(region, state.centre, steps * ~state.steps.tied, rng)

    def _has_converged(self, calls_left: int) -> bool:
        state = self._state
        if not state.steps.saw_effect:
            return not state.saw_noise and (1 - PATIENCE) * state.spent > PATIENCE * calls_left
        short = state.steps.lengths < self._tol * self._space.step
        settled = short.any() and (short | state.steps.tied | self._space.integer).all()
        return bool(settled or (state.is_exact and state.stalled >= STALLED))

    def answer(self) -> Answer:
        """The model's lowest point, which rests on many calls and not on one comparison."""
        state, y = self._state, self._state.incumbent
        is_settled = not state.saw_noise or state.converged
        most = max(WINDOW, ANSWER_PER_VARIABLE * self._space.size)
        has_constraints = len(self._responses.functions) > 1
        if (is_settled and not has_constraints) or not (
            region := self._regions.around(state, most)
        ):
            return Answer(self.x)
        caution = self._caution(region, CAUTION)
        box = region.box(y, ANSWER_RADIUS + has_constraints)
        region = with_multipliers(region, box, y, caution)
        if not state.saw_noise:
            y = region.best_feasible()
        else:
            untried = self._model_step(region, box, y, y, DOUBT_ANSWER, caution)
            untried = untried if has_constraints else region.onto_bounds(untried)
            if not (region.walls.are_near(region.local(untried)) or region.is_flat):
                y = untried
            elif has_constraints:
                y = safest_sampled(region, caution)
        binding = [each > 0 for each in region.multipliers[1:]]
        return Answer(self._scale.outward(y), binding, is_feasible(region, y))

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        state, n, values = self._state, self._space.size, self._responses.of_calls(points, outputs)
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


def _level_share(region: Region, y: Floats) -> float:
    """Shared seeds compare points well, but a constraint's level takes many different ones."""
    pairs = zip(region.multipliers[1:], region.excesses, strict=True)
    level = math.hypot(*(weight * each.call_noise for weight, each in pairs))
    if not level or not region.multipliers[0] or np.abs(region.local(y)).max() > ARRIVED:
        return 0.0
    return MOST_FOR_LEVEL * level / (level + LEVEL_ODDS * region.model.probe_noise)
