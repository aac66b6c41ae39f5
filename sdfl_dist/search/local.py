"""One local search of `Adaptive`: its sweeps, and what their surrogate says at the answer."""

import dataclasses
import math
from typing import Any

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive.answer import find_answer
from sdfl_dist.search.adaptive.constrained_step import is_feasible
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.sweep import Found, Sweeps
from sdfl_dist.search.findings import prospect, rare_losses, sensitivity
from sdfl_dist.search.findings.inference import infer
from sdfl_dist.search.findings.prices import prices
from sdfl_dist.search.findings.wider_view import View, region_of, wider_view
from sdfl_dist.search.protocol import Answer
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, save_float

WINDOW, PER_VARIABLE = 192, 40


class AdaptiveSearch(Sweeps):
    def __init__(self, problem: Problem, tol: float) -> None:
        super().__init__(problem, tol)
        self.first_value = math.nan  # the first surrogate's, at its centre
        self._wider: View | None = None

    def _prepare(self, region: Region, found: Found) -> None:
        super()._prepare(region, found)
        if math.isnan(self.first_value):
            self.first_value = region.objective.raw_value(region.local(self.state.path.previous))
        if (
            found.provisional < math.inf
        ):  # those samples will come again, and must not be kept twice
            final = region.samples[region.samples.rounds < found.provisional]
            region = dataclasses.replace(region, samples=final)
        if region.samples.successes.any():
            self._wider = wider_view(self._wider, self.state, region, self._gain)

    @property
    def _gain(self) -> float:
        return abs(self.first_value - self.state.value)

    def answer(self) -> Answer:
        state, regions, scale, target = self.state, self._regions, self._scale, self._goal.target
        if not (region := regions.around(state, window := max(WINDOW, PER_VARIABLE * self.x.size))):
            return Answer(self.x)
        region, y = find_answer(region, state)
        binding, days = np.array(region.multipliers[1:]) > 0, region.bad_days
        faithful = regions.around(state, window, self._gain) or region
        wide = region_of(self._wider, state, regions, y) if self._wider else None

        def prices_in(view: Region) -> Floats:
            view = dataclasses.replace(view, multipliers=region.multipliers)
            return prices(view, scale.space, y, binding)

        priced = prices_in(faithful)
        if wide and np.isnan(priced).any():
            priced = np.where(np.isnan(priced), prices_in(wide), priced)
        return Answer(
            scale.outward(y),
            binding.tolist(),
            is_feasible(region, y),
            infer(region, scale, y, target) if target else None,
            sensitivity.profiles(state, region, faithful, wide, scale, y),
            priced.tolist(),
            prospect.at_answer(region, y, state.path.lagging),
            losses=rare_losses.at_answer(days, y, scale.space.start) if days else None,
        )

    def checkpoint(self) -> dict[str, Any]:
        wider = self._wider and self._wider.save()
        return super().checkpoint() | {"first_value": save_float(self.first_value), "wider": wider}

    def restore(self, record: dict[str, Any]) -> None:
        super().restore(record)
        self.first_value = load_float(record["first_value"])
        self._wider = record["wider"] and View.loaded(record["wider"])
