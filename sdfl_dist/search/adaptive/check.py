"""What a round's calls say: whether the last move stands, and which tried point is the best."""

import numpy as np

from sdfl_dist.search.adaptive.constants import BEATEN, DOUBT_BEST, NEARLY, RADIUS, SHORTLIST
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.trust import Verdict
from sdfl_dist.utils.arrays import Flags, Floats


def verdict(region: Region, origin: Floats, moved: Floats) -> Verdict:
    if region.is_clearly_lower(moved, origin):
        return Verdict.STANDS
    # A new loss changes what all places are charged, which is no fault of the surrogate's.
    has_failed = region.is_clearly_lower(origin, moved) and not region.bad_days
    return Verdict.FAILED if has_failed else Verdict.OPEN


def best_tried(region: Region, is_exact: bool) -> Floats:
    """By the surrogate, among those whose own calls do not belie it. Doubt favours the centre."""
    points, (means, noise) = region.samples.points, region.measured()
    is_close = _are_nearly_feasible(region)
    means = np.where(is_close, means, np.inf)
    if is_exact or region.is_flat:
        distances = np.abs(region.local(points)).sum(axis=1)
        return np.asarray(points[np.lexsort((distances, means))[0]])
    eligible = (
        is_close & ~region.walls.doubtful & ~_were_beaten(region.samples.rounds, means, noise)
    )
    # Far away the surrogate may be anything, and a point's rivals may have left the window.
    is_near = np.abs(region.local(points)).max(axis=1) <= RADIUS + 1
    eligible &= means <= (means[is_near].max() + BEATEN * noise if is_near.any() else np.inf)
    eligible &= (region.space.nearest(points) == points).all(axis=1)  # else a scout was lucky
    points = points[eligible if eligible.any() else is_close]
    estimates = region.merits_at(region.local(points))
    lowest = np.argsort(estimates, kind="stable")[:SHORTLIST]
    scores = estimates[lowest] + DOUBT_BEST * region.errors(region.centre, points[lowest])
    return np.array(points[lowest[np.argmin(scores)]])


def _were_beaten(rounds: Floats, means: Floats, noise: float) -> Flags:
    """Beyond doubt, by another point on their own seeds."""
    rivals = rounds[:, None] == rounds
    return np.asarray((rivals & (means < means[:, None] - BEATEN * noise)).any(axis=1))


def _are_nearly_feasible(region: Region) -> Flags:
    """Of the samples. No price will do for a constraint that levels off, as a chance does."""
    local = region.local(region.samples.points)
    worst = np.max([np.zeros(len(local)), *(each.mean(local) for each in region.excesses)], axis=0)
    worst = np.where(region.may_be_answer, worst, np.inf)
    return np.asarray(worst <= worst.min() + NEARLY)
