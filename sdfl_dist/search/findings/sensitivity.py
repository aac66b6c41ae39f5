"""The objective along each variable through the answer."""

import math

import numpy as np

from sdfl_dist.problem.profiles import Profile
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.findings import idleness, rare_losses
from sdfl_dist.search.findings.constants import (
    CLEAR,
    CLOSE,
    FOR_DISTANCE,
    FOR_WARP,
    MULTIPLES,
    NARROW,
    SHORTEST,
    SHOWS,
    SLIGHT,
    TRUSTED,
    WIDER,
)
from sdfl_dist.search.surrogate.functions import errors_from_first
from sdfl_dist.utils.arrays import Floats, unbroken_run


def profiles(
    state: State, searched: Region, near: Region, wide: Region | None, scale: Scale, y: Floats
) -> list[Profile]:
    """`near` has the values beyond the cliffs that the search's own region leaves out."""
    found = [_profile(near, wide, scale, y, i) for i in range(y.size)]
    if len(searched.samples) < len(near.samples):  # they may pass for noise, and hide the rest
        found = [
            (line, np.where(effects > 0, effects, _line(searched, scale, y, i)[1]))
            for i, (line, effects) in enumerate(found)
        ]
    largest, steps = np.max([effects for _, effects in found], axis=0), state.steps
    is_narrow = (steps.lengths < NARROW * scale.space.step) & ~steps.tied & steps.has_effect
    lines = []
    for i, (line, effects) in enumerate(found):
        matters = bool(is_narrow[i] or (effects > SLIGHT * largest).any())
        views = (each for each in (near, wide) if each and not matters)
        most = min((idleness.over_range(each, scale, y, i) for each in views), default=math.inf)
        lines.append(line._replace(matters=matters, importance=float(effects[0]), largest=most))
    return lines


def _profile(
    near: Region, wide: Region | None, scale: Scale, y: Floats, i: int
) -> tuple[Profile, Floats]:
    """Also the effects on the objective and each excess, as they would be over a first step."""
    # Beside steps that small, the near fit compresses what any ordinary step changes.
    if wide and (near.steps < SHORTEST**2 * scale.space.step).any():
        return _line(wide, scale, y, i)
    if not wide or wide.steps[i] < WIDER * near.steps[i] and not scale.space.integer[i]:
        return _line(near, scale, y, i)
    outer, effects = _line(wide, scale, y, i)
    if near.steps[i] < SHORTEST * scale.space.step[i]:
        return outer, effects
    (inner, near_effects), value = _line(near, scale, y, i), scale.outward(y)[i]
    if scale.space.integer[i] and not (near.samples.points[:, i] != y[i]).any():
        return outer, effects  # its probes were so much higher than the others' as to be left out
    reach = TRUSTED * scale.outward_steps(y, near.steps)[i]
    close = np.abs(inner.values - value) <= reach
    far = np.abs(outer.values - value) > 1.2 * reach
    order = np.argsort(np.r_[inner.values[close], outer.values[far]])
    values, changes, errors, allowed = (
        np.r_[own[close], other[far]][order]
        for own, other in zip(inner[:4], outer[:4], strict=True)
    )
    line = Profile(values, changes, errors, allowed, False, 0.0)
    return with_step(line, value, inner.step), np.maximum(effects, near_effects)


def _line(region: Region, scale: Scale, y: Floats, i: int) -> tuple[Profile, Floats]:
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
        region, y, inward, points[:, i], distances
    )
    is_known = is_close | (distances <= TRUSTED) | (np.abs(changes) > CLEAR * errors)
    kept = unbroken_run(is_known, values == x[i])
    line = Profile(values[kept], changes[kept], errors[kept], allowed[kept], False, 0.0)
    share = max(distances[is_close].max() * region.steps[i] / scale.space.step[i], 3 * SHORTEST)
    return with_step(line, x[i], step), effects / min(share, 1) ** 1.5


def along(
    region: Region, y: Floats, points: Floats, values: Floats, distances: Floats
) -> tuple[Profile, Floats]:
    """Also the largest effect that shows close by, on the objective and on each excess."""
    local = region.local(np.vstack([y, points]))
    allowed, effects = region.allows(points), []
    for each in (*region.excesses, region.objective):
        means, errors = each.mean(local), errors_from_first(each, local)[1:]
        sizes = np.abs(means[1:] - means[0])
        shows = (distances <= max(CLOSE, np.sort(distances)[:2].max())) & (
            sizes > SHOWS * errors + 1e-9
        )
        effects.append(each.raw_size(sizes[shows].max(initial=0)))
        if each is not region.objective:
            allowed = allowed & (
                means[1:] <= max(means[0], 0) + CLEAR * errors * ~(sizes > SHOWS * errors) + 1e-9
            )
    raw = np.array(list(map(region.objective.raw_value, local)))
    unit = region.objective.raw_size(1)
    changes = raw[1:] - raw[0]
    stretch = np.maximum(np.abs(changes) / np.where(sizes > 1e-6, sizes * unit + 1e-300, np.inf), 1)
    doubt = FOR_DISTANCE * distances + FOR_WARP * np.log(stretch) if region.objective.models else 0
    errors = np.hypot(errors * unit * stretch, doubt * changes)
    effects = np.roll(effects, 1).tolist()
    if region.bad_days:
        errors = np.hypot(errors, rare_losses.errors(region.bad_days, y, points))
    return Profile(values, changes, errors, allowed, any(effects), effects[0]), np.array(effects)


def with_step(line: Profile, value: float, step: float) -> Profile:
    down, up = (np.abs(line.values - value - way * step) <= 1e-3 * step for way in (-1, 1))
    places = [int(each.argmax()) if each.any() else None for each in (down, up)]
    return line._replace(step=step, down=places[0], up=places[1])


def _readable(step: float, below: float, above: float, is_integer: bool) -> float:
    """Two digits, and short enough to fit either way unless a bound is very near."""
    if is_integer:
        return 1.0
    rooms = [room for room in (below, above) if room >= step / 4] or [max(below, above)]
    step = min(step, *rooms)
    unit = 10.0 ** (math.floor(math.log10(step)) - 1)
    return float(f"{math.floor(step / unit + 1e-9) * unit:.2g}")
