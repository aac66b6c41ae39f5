"""The objective along each variable through the answer, and the price of each constraint."""

import copy
import dataclasses
import math

import numpy as np
from scipy.optimize import nnls

from sdfl_dist.problem.profiles import Profile
from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State, View
from sdfl_dist.search.model.chance import Chance
from sdfl_dist.search.model.functions import Function
from sdfl_dist.utils.arrays import Flags, Floats

SHORTEST = 0.06  # first steps; a converged search has steps that would tell a reader nothing
MULTIPLES = np.array([0.15, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4.5, 6])  # of the step, either way
CLOSE, TRUSTED, CLEAR = 1.5, 3, 2.0  # steps; beyond the second, a change must be so many errors
KEPT, PER_VARIABLE = 96, 8  # samples of a wider view
SHOWS = 2.5  # standard errors
SLIGHT = 0.01  # of the largest effect of any variable
WIDE = 0.3  # first steps
NEARLY = 0.2  # steps from a constraint on the variables, which doubt may have kept the answer off
NUDGE = 0.05  # steps, for a slope


def profiles(
    state: State, regions: Regions, near: Region, scale: Scale, y: Floats
) -> list[Profile]:
    is_short, wide = np.zeros(y.size, bool), None
    if state.wider:
        is_short = _are_short(state, scale.space) & (state.wider.steps > 2 * state.steps.lengths)
        wide = _region_of(state.wider, state, regions) if is_short.any() else None
    found = [_profile(wide if wide and is_short[i] else near, scale, y, i) for i in range(y.size)]
    largest = np.max([effects for _, effects in found], axis=0)
    is_narrow = state.steps.lengths < WIDE * scale.space.step  # as no idle variable's would be
    shows = [(effects > SLIGHT * largest).any() for _, effects in found]
    rows = zip(found, shows | is_narrow & ~state.steps.tied & state.steps.has_effect, strict=True)
    return [
        line._replace(matters=bool(matters), importance=float(effects[0]))
        for (line, effects), matters in rows
    ]


def wider_view(state: State, region: Region, space: Space) -> View | None:
    """The last one before a step became too short to report, while the incumbent stays in it."""
    if not _are_short(state, space).any():
        return None
    if view := state.wider:
        has_left = np.abs(state.incumbent - view.centre) > CLOSE * view.steps
        if not (has_left & ~(state.steps.tied | state.steps.silent)).any():
            return view
    samples = region.samples[: max(KEPT, PER_VARIABLE * space.size)]
    return View(state.incumbent, region.steps, [each.hyper for each in region.models], samples)


def _are_short(state: State, space: Space) -> Flags:
    return state.steps.lengths < SHORTEST * space.step


def _region_of(view: View, state: State, regions: Regions) -> Region | None:
    steps = copy.copy(state.steps)
    steps.lengths, samples = (
        view.steps,
        view.samples.followed_by(state.samples.at(state.incumbent)[:1]),
    )
    then = dataclasses.replace(
        state, centre=view.centre, steps=steps, hypers=view.hypers, samples=samples
    )
    return regions.around(then, len(samples))


def _profile(region: Region, scale: Scale, y: Floats, i: int) -> tuple[Profile, Floats]:
    """Also the effects on the objective and each excess, as they would be over a first step."""
    user, x, reach = scale.user, scale.outward(y), scale.outward_steps(y, region.steps)[i]
    step = _readable(reach, x[i] - user.lower[i], user.upper[i] - x[i], user.integer[i])
    moves = max(step, reach * user.integer[i]) * MULTIPLES
    points = np.tile(x, (2 * moves.size + 3, 1))
    points[:, i] += np.r_[-moves, -step, 0, step, moves]
    points = np.unique(user.nearest(points), axis=0)
    inward = np.where(points == x, y, scale.inward(points))
    distances = np.abs(inward[:, i] - y[i]) / region.steps[i]
    is_close = (distances <= CLOSE) | (np.abs(points[:, i] - x[i]) <= 1.001 * step)
    (values, changes, errors, allowed, *_), effects = along(
        region, y, inward, points[:, i], is_close
    )
    is_known = is_close | (distances <= TRUSTED) | (np.abs(changes) > CLEAR * errors)
    kept = _around(is_known, values == x[i])
    line = Profile(values[kept], changes[kept], errors[kept], allowed[kept], False, 0.0)
    share = max(distances[is_close].max() * region.steps[i] / scale.space.step[i], SHORTEST)
    return with_step(line, x[i], step), effects / min(share, 1) ** 1.5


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
        effects.append(each.raw_size(sizes[near & (sizes > SHOWS * errors + 1e-9)].max(initial=0)))
        if each is region.objective:
            raw = np.array([region.objective.raw_value(point) for point in local])
            changes = raw[1:] - raw[0]
            # High values are compressed, and so are their errors.
            stretch = np.abs(changes) / np.where(sizes > 1e-6, sizes, np.inf)
            raw_errors = errors * np.maximum(stretch, each.raw_size(1))
        else:
            allowed = allowed & (means[1:] <= max(means[0], 0) + 1e-9)
    return Profile(values, changes, raw_errors, allowed, any(effects), effects[0]), np.array(
        effects
    )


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
        (slacks,), (rates,) = feasible.slacks_and_slopes(y[None])
        normals += list(rates * feasible.sizes[:, None] * region.steps)
        is_near = slacks <= NEARLY * np.abs(rates * region.steps).max(axis=1)
        binding = np.append(binding, feasible.binding(y) | is_near)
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
