"""An earlier sweep's samples, for the shape of the objective beyond the last, short steps."""

import copy
import dataclasses

import numpy as np

from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import State, View

NOTICEABLE = 0.004  # of the gain so far, over one step; a few steps then span what is about as good
INSIDE = 1.5  # of the view's steps
KEPT, PER_VARIABLE, LATER = 96, 8, 32  # samples


def wider_view(state: State, region: Region) -> View | None:
    """The last one before a step became too short to show a loss worth reporting.

    It is kept for as long as the incumbent stays inside it.
    """
    is_idle = state.steps.tied | state.steps.silent
    if view := state.wider:
        has_left = np.abs(state.incumbent - view.centre) > INSIDE * view.steps
        if not (has_left & ~is_idle).any():
            return view
    moves, here = np.diag(state.steps.lengths / region.steps), region.local(state.incumbent[None])
    up, down = (region.objective.mean(here + way * moves) for way in (1, -1))
    effects = region.objective.raw_size(1) * (np.maximum(up, down) - region.objective.mean(here))
    if (is_idle | (effects >= NOTICEABLE * abs(state.first_value - state.value))).all():
        return None
    samples = region.samples[: max(KEPT, PER_VARIABLE * is_idle.size)]
    return View(state.incumbent, region.steps, [each.hyper for each in region.models], samples)


def region_of(view: View, state: State, regions: Regions) -> Region | None:
    """With some of the later samples, which know better where the lowest point is."""
    steps = copy.copy(state.steps)
    steps.lengths, later = (
        view.steps,
        state.samples[state.samples.rounds > view.samples.rounds.max()],
    )
    samples = view.samples + later.thinned(LATER)
    then = dataclasses.replace(
        state, centre=view.centre, steps=steps, hypers=view.hypers, samples=samples
    )
    return regions.around(then, len(samples), is_faithful=True)
