"""The objective along each variable through the answer, and the price of each constraint."""

import copy
import dataclasses
import math

import numpy as np
from scipy.optimize import nnls

from sdfl_dist.problem.profiles import Profile
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.model.chance import Chance
from sdfl_dist.search.model.functions import Function
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.utils.arrays import Flags, Floats

SHORTEST = 0.1  # first steps; a converged search has steps that would tell a reader nothing
MULTIPLES = np.array([0.15, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4.5, 6])  # of the step, either way
TRUSTED, CLEAR = 3, 2.0  # steps; beyond them, a change must be so many standard errors
SHOWS = 2.5  # standard errors
SLIGHT = 0.01  # of the largest effect of any variable
APART = 0.15  # steps, between the samples of a wider model
NUDGE = 0.05  # steps, for a slope


def wide_enough(state: State, regions: Regions, first: Floats, most: int) -> Region | None:
    """A region with steps that are worth reporting, if the search's own are far shorter."""
    lengths = state.steps.confined(np.maximum(state.steps.lengths, SHORTEST * first))
    if (lengths <= 2 * state.steps.lengths).all():
        return None
    steps = copy.copy(state.steps)
    steps.lengths = lengths
    hypers = [type(each).prior(first.size) for each in state.hypers]
    samples = _spread_out(state.samples, state.centre, lengths, most)
    wide = dataclasses.replace(state, steps=steps, hypers=hypers, samples=samples)
    if first_fit := regions.around(wide, most):
        wide.hypers = [model.hyper for model in first_fit.models]
    return regions.around(wide, most)


def _spread_out(samples: Samples, centre: Floats, steps: Floats, most: int) -> Samples:
    """The last rounds lie in one spot, and would crowd out those that show the shape."""
    is_far = np.abs((samples.points - centre) / steps).max(axis=1) > APART
    near_rounds = np.setdiff1d(samples.rounds, samples.rounds[is_far])
    near = np.flatnonzero(np.isin(samples.rounds, near_rounds))
    return samples[np.setdiff1d(np.arange(len(samples)), near[most // 4 : -most // 8])]


def profiles(region: Region, scale: Scale, y: Floats) -> list[Profile]:
    user, x, steps = scale.user, scale.outward(y), scale.outward_steps(y, region.steps)
    lines, effects = list[Profile](), list[Floats]()
    for i in range(y.size):
        step = _readable(steps[i], x[i] - user.lower[i], user.upper[i] - x[i], user.integer[i])
        points = np.tile(x, (2 * MULTIPLES.size + 1, 1))
        points[:, i] += step * np.r_[-MULTIPLES[::-1], 0, MULTIPLES]
        points = np.unique(user.nearest(points), axis=0)
        inward = np.where(points == x, y, scale.inward(points))
        distances = np.abs(inward[:, i] - y[i]) / region.steps[i]
        line, effect = along(region, y, inward, points[:, i], distances <= 1.5)
        is_known = (distances <= TRUSTED) | (np.abs(line.changes) > CLEAR * line.errors)
        is_known |= np.abs(line.values - x[i]) <= 1.001 * step
        kept = _around(is_known & region.walls.allow(region.local(inward)), line.values == x[i])
        values, changes, errors, allowed, matters, *_ = line
        line = Profile(values[kept], changes[kept], errors[kept], allowed[kept], matters)
        lines.append(with_step(line, x[i], step))
        effects.append(effect / min(step / user.step[i], 1))
    largest = np.max(effects, axis=0)
    return [
        line._replace(matters=bool((effect > SLIGHT * largest).any()))
        for line, effect in zip(lines, effects, strict=True)
    ]


def along(
    region: Region, y: Floats, points: Floats, values: Floats, near: Flags
) -> tuple[Profile, Floats]:
    """Also the largest effect that shows at the `near` points, on the objective and each excess."""
    local = region.local(np.vstack([y, points]))
    allowed, effects = region.allows(points), []
    for each in (region.objective, *region.excesses):
        means, covariance = each.mean(local), each.covariance(local)
        errors = np.sqrt((np.diag(covariance) + covariance[0, 0] - 2 * covariance[0]).clip(0))[1:]
        sizes = np.abs(means[1:] - means[0])
        effects.append(sizes[near & (sizes > SHOWS * errors + 1e-9)].max(initial=0))
        if each is region.objective:
            raw = np.array([region.objective.raw_value(point) for point in local])
            changes = raw[1:] - raw[0]
            # High values are compressed, and so are their errors.
            stretch = np.abs(changes) / np.where(sizes > 1e-6, sizes, np.inf)
            raw_errors = errors * np.maximum(stretch, each.raw_size(1))
        else:
            allowed = allowed & (means[1:] <= max(means[0], 0) + 1e-9)
    return Profile(values, changes, raw_errors, allowed, any(effects)), np.array(effects)


def with_step(line: Profile, value: float, step: float) -> Profile:
    down, up = (np.abs(line.values - value - way * step) <= 1e-3 * step for way in (-1, 1))
    places = [int(each.argmax()) if each.any() else None for each in (down, up)]
    return line._replace(step=step, down=places[0], up=places[1])


def prices(region: Region, scale: Scale, y: Floats, binding: Flags) -> Floats:
    """The gain from loosening each constraint by 1: those on outputs, and then the others."""
    if not (region.excesses or region.feasible):
        return np.empty(0)
    space, local, n = scale.space, region.local(y), y.size
    nudges = np.where(y + NUDGE * region.steps > space.upper, -NUDGE, NUDGE)
    around = local + np.vstack([np.zeros(n), np.diag(nudges)])

    def slopes(values: Floats) -> Floats:
        return np.asarray((values[1:] - values[0]) / nudges)

    normals = [-slopes(_raw(each.terms[0][1], around)) for each in region.excesses]
    signs = np.zeros(len(normals), bool)
    if feasible := region.feasible:
        rates = feasible.slacks_and_slopes(y[None])[1][0] * feasible.sizes[:, None]
        normals += list(rates * region.steps)
        binding = np.append(binding, feasible.binding(y))
        signs = np.append(signs, feasible.equalities)
    active = np.reshape(normals, (-1, n)) * binding[:, None]
    sizes = np.linalg.norm(active, axis=1) + 1e-300
    active, unit = active / sizes[:, None], np.eye(n)
    every = np.vstack([active, -active * signs[:, None], unit[y <= space.lower]])
    every = np.vstack([every, -unit[y >= space.upper]])
    try:
        weights = nnls(every.T, slopes(_raw(region.objective, around)))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return np.full(signs.size, math.nan)
    return np.asarray((weights[: signs.size] - weights[signs.size : 2 * signs.size]) / sizes)


def _raw(function: Function, local: Floats) -> Floats:
    if isinstance(function, Chance):  # at the limit, which is where a price applies
        return function.mean(local) * function.raw_size(1)
    return np.array([function.raw_value(point) for point in local])  # type: ignore[attr-defined]


def _readable(step: float, below: float, above: float, is_integer: bool) -> float:
    """Two digits, and short enough to fit either way unless a bound is very near."""
    if is_integer:
        return 1.0
    rooms = [room for room in (below, above) if room >= step / 4] or [max(below, above)]
    step = min(step, *rooms)
    unit = 10.0 ** (math.floor(math.log10(step)) - 1)
    return float(f"{math.floor(step / unit + 1e-9) * unit:.2g}")


def _around(flags: Flags, middle: Flags) -> Flags:
    """The unbroken run of flags that holds the middle."""
    runs = np.cumsum(~(flags | middle))
    return np.asarray((runs == runs[middle][0]) & (flags | middle))
