"""The answer: the surrogate's lowest point among the calls, and not one lucky call."""

import math

import numpy as np

from sdfl_dist.problem.calls.confirmation import SHARE
from sdfl_dist.search.adaptive.constants import (
    AMONG_CALLS,
    ANSWER_DOUBT,
    ANSWER_RADII,
    CAUTION,
    ENOUGH,
    RADIUS,
)
from sdfl_dist.search.adaptive.moving.constrained_step import (
    caution_for,
    safest_sampled,
    step_on_surrogate,
    unless_beaten,
    with_multipliers,
)
from sdfl_dist.search.adaptive.moving.margins import backed_off, excesses_at, need
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.utils.arrays import Floats


def find_answer(region: Region, state: State, confirming: int) -> tuple[Region, Floats]:
    """For so many calls to confirm. Also the region with the margins and multipliers there."""
    y = state.path.incumbent
    trusted = region.box(y, ANSWER_RADII[0])
    region = backed_off(region, trusted, y, confirming)
    caution = caution_for(region, CAUTION)
    region = with_multipliers(region, trusted, y, caution)
    is_plain = not (region.excesses or region.misfit)
    if not state.memory.saw_noise or (state.converged and is_plain):
        return region, region.best_feasible() if region.excesses else y
    for radius in ANSWER_RADII:
        untried = step_on_surrogate(region, region.box(y, radius), y, ANSWER_DOUBT, caution)
        untried = untried if region.excesses else region.onto_bounds(untried)
        if _is_among_calls(region, untried):
            return region, unless_beaten(region, untried, caution) if region.excesses else untried
    return region, safest_sampled(region, caution) if region.excesses else y


def find_safer(region: Region, first: Floats, gains: Floats) -> tuple[Region, Floats] | None:
    """With that much more room than the first answer has. Fresh seeds will check the step."""
    margins = np.where(region.are_exact, 0, gains - excesses_at(region, first))
    region, trusted = region.with_margins(margins), region.box(first, RADIUS)
    caution = caution_for(region, CAUTION) * region.are_exact
    y = step_on_surrogate(region, trusted, first, ANSWER_DOUBT, caution)
    if not has_gained(region, first, y):
        return None
    return with_multipliers(region, trusted, first, caution), y


def has_gained(region: Region, first: Floats, y: Floats) -> bool:
    lacking, left = excesses_at(region, first).clip(0), excesses_at(region, y).clip(0)
    return bool(left.sum() < (1 - ENOUGH) * lacking.sum())


def safety_cost(region: Region, y: Floats) -> float:
    """What the objective would gain without the margins. NaN if none is near."""
    if not need(region, y) >= 1:
        return math.nan
    plain = region.without_margins
    caution = caution_for(plain, CAUTION) * math.sqrt(1 - SHARE)  # it would have had more calls
    bold = step_on_surrogate(plain, plain.box(y, RADIUS), y, 0, caution)
    here, there = (region.objective.raw_value(region.local(each)) for each in (y, bold))
    return max(here - there, 0.0)


def _is_among_calls(region: Region, point: Floats) -> bool:
    """No round will check the answer, so those that have been made must speak for it."""
    local = region.local(point)
    gaps = region.local(region.samples.points) - local
    is_close = np.sqrt((gaps**2).mean(axis=1)).min() <= AMONG_CALLS
    return bool(is_close and not (region.walls.are_near(local) or region.is_flat))
