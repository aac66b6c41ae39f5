"""The answer: the surrogate's lowest point among the calls, and not one lucky call."""

import numpy as np

from sdfl_dist.search.adaptive.constants import AMONG_CALLS, ANSWER_DOUBT, ANSWER_RADII, CAUTION
from sdfl_dist.search.adaptive.constrained_step import (
    caution_for,
    safest_sampled,
    step_on_surrogate,
    unless_beaten,
    with_multipliers,
)
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.utils.arrays import Floats


def find_answer(region: Region, state: State) -> tuple[Region, Floats]:
    """Also the region with the multipliers there."""
    y, caution = state.path.incumbent, caution_for(region, CAUTION)
    region = with_multipliers(region, region.box(y, ANSWER_RADII[0]), y, caution)
    is_plain = not (region.excesses or region.misfit)
    if not state.memory.saw_noise or (state.converged and is_plain):
        return region, region.best_feasible() if region.excesses else y
    for radius in ANSWER_RADII:
        untried = step_on_surrogate(region, region.box(y, radius), y, ANSWER_DOUBT, caution)
        untried = untried if region.excesses else region.onto_bounds(untried)
        if _is_among_calls(region, untried):
            return region, unless_beaten(region, untried, caution) if region.excesses else untried
    return region, safest_sampled(region, caution) if region.excesses else y


def _is_among_calls(region: Region, point: Floats) -> bool:
    """No round will check the answer, so those that have been made must speak for it."""
    gaps = region.local(region.samples.points) - (local := region.local(point))
    is_close = np.sqrt((gaps**2).mean(axis=1)).min() <= AMONG_CALLS
    return bool(is_close and not (region.walls.are_near(local) or region.is_flat))
