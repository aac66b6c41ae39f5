"""The answer: the model's lowest point, which rests on many calls and not on one comparison."""

import dataclasses

import numpy as np

from sdfl_dist.search.adaptive import prospect, sensitivity
from sdfl_dist.search.adaptive.constrained_step import (
    CAUTION,
    caution_for,
    is_feasible,
    safest_sampled,
    step_on_model,
    with_multipliers,
)
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.inference import infer
from sdfl_dist.search.adaptive.prices import prices
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.adaptive.wider_view import region_of
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.protocol import Answer
from sdfl_dist.utils.arrays import Floats

RADIUS = 2.0  # steps from the incumbent, and one more to back off a constraint
DOUBT = 0.1  # standard errors; no round will check the answer
WINDOW, PER_VARIABLE = 192, 40  # samples; a wider window lets far ones roughen the model


def find_answer(state: State, regions: Regions, scale: Scale, goal: Responses) -> Answer:
    y, is_settled = state.incumbent, not state.saw_noise or state.converged
    if not (region := regions.around(state, window := max(WINDOW, PER_VARIABLE * y.size))):
        return Answer(scale.outward(y))
    caution, box = caution_for(region, CAUTION), region.box(y, RADIUS + bool(region.excesses))
    region = with_multipliers(region, box, y, caution)
    if state.saw_noise and not (is_settled and len(goal.functions) == 1 and not goal.target):
        y = _unless_risky(region, step_on_model(region, box, y, y, DOUBT, caution), y, caution)
    elif region.excesses:
        y = region.best_feasible()
    binding = np.array(region.multipliers[1:]) > 0
    fit = infer(region, scale, y, goal.target) if goal.target else None
    faithful = regions.around(state, window, is_faithful=True) or region
    wide = region_of(state.wider, state, regions, y) if state.wider else None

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
        fit,
        sensitivity.profiles(state, region, faithful, wide, scale, y),
        priced.tolist(),
        prospect.at_answer(region, y, state.lagging),
    )


def _unless_risky(region: Region, untried: Floats, incumbent: Floats, caution: Floats) -> Floats:
    untried = untried if region.excesses else region.onto_bounds(untried)
    if not (region.walls.are_near(region.local(untried)) or region.is_flat):
        return untried
    return safest_sampled(region, caution) if region.excesses else incumbent
