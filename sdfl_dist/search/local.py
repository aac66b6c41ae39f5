"""One local search of `Adaptive`: its sweeps, and what their surrogate says at the answer."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive import earlier
from sdfl_dist.search.adaptive.answer import find_answer, find_safer, safety_cost
from sdfl_dist.search.adaptive.constants import HEAD_START, MOST_REUSED, REACH, SETTLING
from sdfl_dist.search.adaptive.moving import margins
from sdfl_dist.search.adaptive.moving.constrained_step import is_feasible
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import Path
from sdfl_dist.search.adaptive.sweep import Found, Sweeps
from sdfl_dist.search.adaptive.trust import Trust
from sdfl_dist.search.findings import prospect, rare_losses, sensitivity
from sdfl_dist.search.findings.inference import fit_from, infer
from sdfl_dist.search.findings.linear_fit import LinearFit
from sdfl_dist.search.findings.plausible import Plausible
from sdfl_dist.search.findings.prices import costs
from sdfl_dist.search.findings.wider_view import View, region_of, wider_view
from sdfl_dist.search.protocol import Answer
from sdfl_dist.search.surrogate.constants import NEAR_POINTS
from sdfl_dist.search.surrogate.digits import rounding_of
from sdfl_dist.search.surrogate.samples import blocks_of
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, save_float

WINDOW, PER_VARIABLE = 192, 40
BLURRED = 1e-3  # of the outputs' spread near the answer, as their rounding


class AdaptiveSearch(Sweeps):
    def __init__(self, problem: Problem, tol: float) -> None:
        super().__init__(problem, tol)
        self.first_value = math.nan  # the first surrogate's, at its centre
        self._wider: View | None = None

    def _prepare(self, region: Region, found: Found) -> None:
        super()._prepare(region, found)
        if math.isnan(self.first_value):
            self.first_value = region.objective.raw_value(region.local(self.state.path.previous))
        # Provisional samples will come again, and must not be kept twice.
        if found.provisional < math.inf:
            final = region.samples[region.samples.rounds < found.provisional]
            region = dataclasses.replace(region, samples=final)
        if region.samples.successes.any():
            self._wider = wider_view(self._wider, self.state, region, self._gain)

    @property
    def _gain(self) -> float:
        return abs(self.first_value - self.state.value)

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        """It goes on from where they are best, once it is among them.

        Those of a far region wait: a search that has ended there looks better than one that has
        only begun, even where it is not.
        """
        state, memory = self.state, self.state.memory
        with np.errstate(all="ignore"):  # a logarithm of a point beyond the bounds
            inward = self._scale.inward(points)
            values = self._goal.of_calls(points, outputs)
        if np.isnan(values[rows := np.isfinite(inward).all(axis=1)]).all():
            return True
        is_among = earlier.is_among(inward[rows], state.path.centre, state.steps.lengths)
        if not is_among and state.spent < HEAD_START * (state.spent + left):
            return False
        own, before = memory.samples.next_round, dataclasses.replace(memory)
        memory.watch_chances(self._goal, values[rows])
        seeds = np.array(seeds)[rows].tolist()
        self._remember(blocks_of(inward[rows], seeds, values[rows], MOST_REUSED))
        samples = memory.samples[memory.samples.successes > 0]
        samples = samples[earlier.may_be_called(self._space, self._feasible, samples.points)]
        best, x = state.path.centre, self._scale.outward(samples.points)
        if len(samples):
            favoured = (samples.rounds < own) & (not is_among)
            best = earlier.most_promising(self._goal, samples, x, self._space.step, favoured)
        if not is_among and not (samples.at(best).rounds >= own).any():
            state.memory = before
            return True
        way = float(np.abs((best - self._space.start) / self._space.step).max())
        memory.keep_within(best, max(way, REACH) * self._space.step)
        if len(samples):
            self._settle_at(best)
        memory.keep_nearest(state.path.centre, state.steps.lengths, self._kept)
        return True

    def _settle_at(self, point: Floats) -> None:
        state = self.state
        rounds, state.rounds = state.rounds, 1  # so that no move counts as failed
        for _ in range(SETTLING):
            state.path, state.trust = Path(*[point] * 4), Trust()
            self._decide(Found.of(state.memory.samples.at(point)))
            point = state.path.incumbent
        state.rounds, state.stalled = max(rounds, 1), 0

    def answer(self) -> Answer:
        if not (region := self._final_region()):
            return Answer(self.x)
        return self._with_findings(*find_answer(region, self.state, self._confirming))

    def safer(self, shortfall: Shortfall) -> Answer | None:
        if not (region := self._final_region()):
            return None
        first = self._scale.inward(shortfall.point)
        gains = margins.gains(region, first, shortfall, self._confirming)
        if not np.isfinite(gains).all():
            return None
        found = find_safer(region, first, gains)
        return found and self._with_findings(*found)

    def _final_region(self, gain: float | None = None) -> Region | None:
        return self._regions.around(self.state, max(WINDOW, PER_VARIABLE * self.x.size), gain)

    def _with_findings(self, region: Region, y: Floats) -> Answer:
        state, scale, target, days = self.state, self._scale, self._goal.target, region.bad_days
        plain = region.without_margins
        views = [self._final_region(self._gain) or plain]
        views += [region_of(self._wider, state, self._regions, y)] if self._wider else []
        faithful, *wide = (each.priced_like(region) for each in views)
        return Answer(
            scale.outward(y),
            is_feasible(plain, y),
            fit_from(*self._inferred(self._for_slopes(plain, wide), y), target) if target else None,
            sensitivity.profiles(state, plain, faithful, next(iter(wide), None), scale, y),
            costs([faithful, *wide], scale.space, y, state.memory.saw_noise),
            prospect.at_answer(region, y, state.path.lagging),
            losses=rare_losses.at_answer(days, y, scale.space.start) if days else None,
            safety_cost=safety_cost(region, y),
        )

    def _inferred(self, region: Region, y: Floats) -> tuple[LinearFit, Plausible]:
        assert self._goal.target
        return infer(region, self._scale, y, self._goal.target, self._known())

    def _known(self) -> tuple[Floats, Floats]:
        """Of a calibration: points, and their outputs."""
        samples = self.state.memory.samples[self.state.memory.samples.successes > 0]
        return samples.points, samples.means[:, : self._goal.observations]

    def _for_slopes(self, region: Region, wide: list[Region]) -> Region:
        """Without noise the steps shrink until rounded outputs show only their last digit."""
        if self.state.memory.saw_noise or not wide:
            return region
        outputs = region.samples.means[:, : self._goal.observations]
        is_blurred = (
            rounding_of(outputs, outputs[0]).sum() > BLURRED * outputs[:NEAR_POINTS].std(0).sum()
        )
        return wide[0].without_margins if is_blurred else region

    def checkpoint(self) -> dict[str, Any]:
        wider = self._wider and self._wider.save()
        return super().checkpoint() | {"first_value": save_float(self.first_value), "wider": wider}

    def restore(self, record: dict[str, Any]) -> None:
        super().restore(record)
        self.first_value = load_float(record["first_value"])
        self._wider = record["wider"] and View.loaded(record["wider"])
