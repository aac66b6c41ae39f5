"""An earlier sweep's samples, for the shape of the objective beyond the last, short steps."""

import copy
import dataclasses
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.findings.constants import (
    BLURRED,
    INSIDE,
    KEPT,
    LARGEST_VIEW,
    NOTICEABLE,
    PER_VARIABLE,
)
from sdfl_dist.search.surrogate.constants import CLIFF
from sdfl_dist.search.surrogate.gaussian_process.kernel import Hyperparameters
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.search.surrogate.walls import Walls
from sdfl_dist.utils.arrays import Floats


class View(NamedTuple):
    """What an earlier sweep's surrogate was made of."""

    centre: Floats
    steps: Floats
    hypers: list[Hyperparameters]
    samples: Samples

    def save(self) -> dict[str, Any]:
        return {
            "centre": self.centre.tolist(),
            "steps": self.steps.tolist(),
            "hyperparameters": [each.save() for each in self.hypers],
            "samples": vars(self.samples),
        }

    @classmethod
    def loaded(cls, saved: dict[str, Any]) -> Self:
        centre, steps = (np.array(saved[key], float) for key in ("centre", "steps"))
        hypers = list(map(Hyperparameters.loaded, saved["hyperparameters"]))
        return cls(centre, steps, hypers, Samples(**saved["samples"]))


def wider_view(view: View | None, state: State, region: Region, gain: float) -> View | None:
    """The last one before a step became too short to show a loss worth reporting.

    It is kept for as long as the incumbent stays inside it, and gets the next sweeps' samples too.
    Those beyond a wall count as failures.
    """
    is_idle = state.steps.tied | state.steps.silent
    most = min(max(KEPT, PER_VARIABLE * is_idle.size), LARGEST_VIEW)
    if view:
        has_left = np.abs(state.path.incumbent - view.centre) > INSIDE * view.steps
        if not (has_left & ~is_idle).any():
            has_value = view.samples.successes > 0
            later = region.samples[region.samples.rounds > view.samples.rounds[has_value].max()]
            if has_value.sum() + len(later) <= min(2 * most, LARGEST_VIEW):
                view = view._replace(samples=view.samples + later)
            return _with_failures(view, region)
    moves = np.diag(state.steps.lengths / region.steps)
    here = region.local(state.path.incumbent[None])
    up, down = (region.objective.mean(here + way * moves) for way in (1, -1))
    rises = np.maximum(up, down) - region.objective.mean(here)
    with np.errstate(over="ignore"):
        effects = region.objective.raw_size(1) * rises
    if (is_idle | (effects >= NOTICEABLE * gain)).all():
        return None
    hypers = [each.hyper for each in region.models]
    view = View(state.path.incumbent, region.steps, hypers, region.samples[:most])
    return _with_failures(view, region)


def _with_failures(view: View, region: Region) -> View:
    """Of the samples that a wall keeps from the search, those that are bad by the view's standard.

    Beside short steps, a slight rise may have passed for a cliff.
    """
    has_value, others = view.samples.successes > 0, region.left_out
    has_room = (~has_value).sum() < has_value.sum()
    if not (region.walls.exist and has_room):
        return view
    valued, known = view.samples[has_value], view.samples.points[~has_value]
    is_bad = others.failures >= others.successes
    if (column := region.column) is not None:
        lowest = valued.means[:, column].min()
        usual, rises = (
            (each.means[:, column] - lowest)
            / (1 + (each.in_steps_from(view.centre, view.steps).points ** 2).sum(axis=1))
            for each in (valued, others)
        )
        is_bad |= rises > CLIFF * usual.max()
    bad = others[is_bad][: len(valued)]
    bad = bad[~(bad.points[:, None] == known).all(axis=2).any(axis=1)]
    failed = dataclasses.replace(bad, successes=0 * bad.calls, failures=bad.calls)
    return view._replace(samples=view.samples + failed)


def region_of(view: View, state: State, regions: Regions, y: Floats) -> Region:
    """Its samples with a value have passed the walls of their own sweeps, and so has y."""
    steps = copy.copy(state.steps)
    steps.lengths = view.steps
    memory = dataclasses.replace(state.memory, hypers=view.hypers)
    then = dataclasses.replace(state, steps=steps, memory=memory)
    is_far = (np.abs(view.samples.points - y) > BLURRED * view.steps).any(axis=1)
    samples = view.samples[is_far | (view.samples.successes > 0)]
    level = dataclasses.replace(samples, failures=samples.failures * (samples.successes == 0))
    level = level.valued(np.zeros(len(level))).in_steps_from(state.path.centre, view.steps)
    walls = Walls(level, level[:0], 0).admitting((y - state.path.centre) / view.steps)
    fit = partial(regions.within, walls, then, samples, is_faithful=True)
    memory.hypers = [each.hyper for each in fit().models]  # one fit takes few steps
    return fit()
