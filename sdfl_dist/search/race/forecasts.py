"""The best guess at each design's mean. It steers the calls and names the leader."""

from typing import NamedTuple

import numpy as np

from sdfl_dist.search.race.bounds import Scores
from sdfl_dist.search.race.calls import Calls
from sdfl_dist.search.race.constants import BORROWED, DOUBT, UNSEEN
from sdfl_dist.utils.arrays import Floats


class Forecast(NamedTuple):
    """For each design. NaN without a value."""

    mean: Floats  # as if it had met all the seeds that the reference has
    error: Floats  # of its difference from the reference
    cautious: Floats  # a mean that few lucky calls cannot make the lowest


def forecast(calls: Calls, scores: Scores, reference: int) -> Forecast:
    """The reference has the most calls, and so shows how lucky each seed is."""
    values, own = scores.values, calls.of_design(reference, scores.values)
    count, means = calls.count(~np.isnan(values)), calls.mean(values)
    luck = np.where(
        np.isnan(values), np.nan, np.nan_to_num(own - means[reference])[calls.replication]
    )
    usual_luck, is_other = calls.mean(luck), np.arange(calls.designs) != reference
    x, y = luck - usual_luck[calls.design], values - means[calls.design]
    products, squares = calls.total(x * y), calls.total(x * x)
    noise = squares[reference] / max(count[reference] - 1, 1)

    shared = np.clip(np.nan_to_num(products[is_other].sum() / squares[is_other].sum()), 0, 1)
    slopes = np.nan_to_num((products + BORROWED * noise * shared) / (squares + BORROWED * noise))
    means = means - slopes * usual_luck

    scatter = calls.total((y - slopes[calls.design] * x) ** 2) + UNSEEN * scores.jumps**2
    known = (scatter / (count - 1).clip(1))[is_other & (count > 1)]
    usual = np.median(known) if known.size else np.var(means[count > 0] if count.any() else 0)
    variances = (scatter + BORROWED * usual) / (count - 1 + BORROWED) / count
    unshared = (1 - slopes) ** 2 * noise / max(count[reference], 1)
    behind = (1 - count / max(count[reference], 1)).clip(0)
    errors = np.sqrt(variances + unshared + scores.bends**2)
    return Forecast(means, errors, means + DOUBT * np.sqrt(variances * behind))
