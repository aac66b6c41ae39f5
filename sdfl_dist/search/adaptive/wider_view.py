"""An earlier sweep's samples, for the shape of the objective beyond the last, short steps."""

import copy
import dataclasses

import numpy as np

from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import State, View
from sdfl_dist.search.model.walls import Walls

NOTICEABLE = 0.004  # of the gain so far, over one step; a few steps then span what is about as good
INSIDE = 1.5  # of the view's steps
KEPT, PER_VARIABLE = 64, 8  # samples


def wider_view(state: State, region: Region) -> View | None:
    """The last one before a step became too short to show a loss worth reporting.

    It is kept for as long as the incumbent stays inside it, and gets the next sweeps' samples too.
    """
    is_idle = state.steps.tied | state.steps.silent
    most = max(KEPT, PER_VARIABLE * is_idle.size)
    if view := state.wider:
        has_left = np.abs(state.incumbent - view.centre) > INSIDE * view.steps
        if not (has_left & ~is_idle).any():
            later = region.samples[region.samples.rounds > view.samples.rounds.max()]
            has_room = len(view.samples) + len(later) <= 2 * most
            return view._replace(samples=view.samples + later) if has_room else view
    moves, here = np.diag(state.steps.lengths / region.steps), region.local(state.incumbent[None])
    up, down = (region.objective.mean(here + way * moves) for way in (1, -1))
    rises = np.maximum(up, down) - region.objective.mean(here)
    with np.errstate(over="ignore"):
        effects = region.objective.raw_size(1) * rises
    if (is_idle | (effects >= NOTICEABLE * abs(state.first_value - state.value))).all():
        return None
    samples = region.samples[:most]
    return View(state.incumbent, region.steps, [each.hyper for each in region.models], samples)


def region_of(view: View, state: State, regions: Regions) -> Region:
    """Its samples have passed the walls of their own sweeps."""
    steps = copy.copy(state.steps)
    steps.lengths = view.steps
    then = dataclasses.replace(state, steps=steps, hypers=view.hypers)
    samples = view.samples
    level = dataclasses.replace(samples, failures=0 * samples.failures).valued(0 * samples.failures)
    walls = Walls(level.in_steps_from(state.centre, view.steps), level[:0], 0)
    first = regions.within(walls, then, samples, is_faithful=True)  # a fit takes few steps
    then.hypers = [each.hyper for each in first.models]
    return regions.within(walls, then, samples, is_faithful=True)
