"""How far the search backs off from noisy constraints, so that fresh seeds can confirm them."""

import numpy as np

from sdfl_dist.problem.calls.confirmation import Shortfall, margin_in_noise
from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import (
    AMPLE,
    BEYOND,
    CLEAR_GAIN,
    NEAR_LIMIT,
    POWER,
    RISK_MARGIN,
    SECOND_POWER,
    SHARES,
)
from sdfl_dist.search.adaptive.moving.program import Program
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.surrogate.chance import Chance
from sdfl_dist.search.surrogate.functions import WeightedSum, errors_from_first
from sdfl_dist.search.surrogate.tails import Tail
from sdfl_dist.utils.arrays import Floats


def backed_off(region: Region, trusted: Space, y: Floats, calls: int) -> Region:
    """As far as it clearly can within reach. Else the search would give up the objective for it."""
    if not (margins := wanted(region, y, calls)).any():
        return region
    safest = Program(region, BEYOND * margins).safest(y, trusted.lower, trusted.upper)
    local = region.local(np.vstack([y, y + SHARES * (safest - y), safest]))
    shares = [
        (-each.mean(local) - CLEAR_GAIN * errors_from_first(each, local)) / margin
        for each, margin in zip(region.excesses, margins, strict=True)
        if margin
    ]
    return region.with_margins(np.min(shares, axis=0).max().clip(0, 1) * margins)


def wanted(region: Region, y: Floats, calls: int) -> Floats:
    """For each constraint on outputs. All those that are near must pass together."""
    if not calls:
        return np.zeros(len(region.excesses))

    def margins(power: float) -> Floats:
        return np.nan_to_num([margin(each, calls, power) for each in region.excesses], posinf=0)

    alone = margins(POWER)
    near = int(((excesses_at(region, y) + NEAR_LIMIT * alone > 0) & (alone > 0)).sum())
    return margins(POWER ** (1 / near)) if near > 1 else alone


def need(region: Region, y: Floats) -> float:
    """The share of the calls that confirms y, which falls with the square of its room."""
    if not (margins := np.array(region.margins)).any():
        return 0.0
    rooms = (margins - excesses_at(region, y)).clip(1e-9)
    return float(min((AMPLE * margins / rooms).max(), 1) ** 2)


def gains(region: Region, first: Floats, shortfall: Shortfall, calls: int) -> Floats:
    """The room that each constraint must gain. Infinite if none would do."""
    found, local = [], region.local(first[None])
    for each, slack, error, enough in zip(region.excesses, *shortfall[1:], strict=True):
        if chance := _as_chance(each):
            gain = chance.at_slack(slack, calls) + chance.margin(calls, SECOND_POWER)
            found.append(gain if enough > slack and chance.saw_event else 0.0)
        else:
            # Calls that made a finalist look hopeless were probably unlucky too, unless they are
            # so far from the surrogate's estimate that it must be wrong.
            unit = each.raw_size(1) or 1
            if _is_risk(each) and enough > slack:  # the few worst calls alone have set `enough`
                enough = max(min(enough, unit * margin(each, calls, POWER)), slack + error)
            gap, variance = -each.mean(local)[0] - slack / unit, (error / unit) ** 2
            luck = gap * variance / (variance + each.variance(local)[0] + gap**2 or 1)
            found.append((enough - slack) / unit - luck * (enough > slack))
    return np.array(found)


def excesses_at(region: Region, y: Floats) -> Floats:
    return np.array([each.mean(region.local(y[None]))[0] for each in region.excesses])


def margin(excess: WeightedSum, calls: int, power: float) -> float:
    if chance := _as_chance(excess):
        return chance.margin(calls, power) if chance.saw_event else 0.0
    lean = RISK_MARGIN if _is_risk(excess) else 1
    return lean * margin_in_noise(calls, power) * excess.call_noise


def _is_risk(excess: WeightedSum) -> bool:
    return any(isinstance(model, Tail) for model in excess.models)


def _as_chance(excess: WeightedSum) -> Chance | None:
    first = excess.models[0]
    return first if isinstance(first, Chance) else None
