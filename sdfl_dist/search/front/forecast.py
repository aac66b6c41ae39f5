"""What the surrogate of the box expects of the objectives and the constraints at any point."""

import numpy as np

from sdfl_dist.search.adaptive.moving import margins
from sdfl_dist.search.front.constants import CAUTION, DOUBT, IN_REACH, POWER
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.surrogate.functions import Function, errors_from_first
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.utils.arrays import Floats


class Forecast:
    """Takes the search's points. Values have a column for each objective, and lower is better."""

    def __init__(self, landscape: Landscape, confirming: int) -> None:
        """So many calls at each point are to confirm the constraints."""
        self.box, self.tried, self.landscape = landscape.box, landscape.tried, landscape
        self._region = region = landscape.region
        self._objectives, local = region.objectives, self.box.inward(self.tried)
        self._excesses = []
        for each in region.excesses:
            wanted = margins.margin(each, confirming, POWER) if confirming else 0.0
            room = max(-float(each.mean(local).min()), 0)
            self._excesses.append(each.shifted(min(wanted, IN_REACH * room)))
        values = self.values(self.tried)
        low, high = np.quantile(values, [0.25, 0.75], axis=0)
        spreads = np.where(high > low, high - low, np.ptp(values, axis=0))
        self.spreads = np.where(spreads > 0, spreads, 1)

    def values(self, points: Floats, doubt: float = 0.0) -> Floats:
        """With so many standard errors on top."""
        local = self.box.inward(points)
        columns = [each.raw(_with_doubt(each, local, doubt))[0] for each in self._objectives]
        return np.column_stack(columns)

    def excess(self, points: Floats, caution: float = 0.0) -> Floats:
        """0 where the constraints hold, and infinite where no call may be made or would work."""
        local = self.box.inward(points)
        each = (_with_doubt(own, local, caution).clip(0) for own in self._excesses)
        return np.where(self._region.walls.allow(local), sum(each, np.zeros(len(local))), np.inf)

    def judged(self, points: Floats, is_final: bool) -> tuple[Floats, Floats]:
        return self.values(points, DOUBT * is_final), self.excess(points, CAUTION * is_final)

    def errors(self, origin: Floats, points: Floats) -> Floats:
        """The standard errors of the changes from the origin."""
        local = self.box.inward(np.vstack([origin, points]))
        columns = [
            errors_from_first(each, local) * each.raw(each.mean(local))[1]
            for each in self._objectives
        ]
        return np.column_stack(columns)[1:]

    def drawn(
        self, points: Floats, count: int, boldness: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The values and the excess in so many draws, along a first axis."""
        local = self.box.inward(points)

        def draws(of: Function, times: float) -> Floats:
            """An error that all points share moves no choice between them."""
            errors = kernel.draws(np.zeros(len(local)), of.covariance(local), count, rng)
            return np.asarray(of.mean(local) + times * (errors - errors.mean(axis=1)[:, None]))

        values = np.stack([each.raw(draws(each, boldness))[0] for each in self._objectives], -1)
        excesses = (draws(each, 1).clip(0) for each in self._excesses)
        return values, sum(excesses, np.zeros(values.shape[:2]))

    def downhill(self, points: Floats, units: Floats, rng: np.random.Generator) -> Floats:
        """In shares of the box, the way down a random blend of the objectives, of length 1."""
        local, numbers = self.box.inward(points), ~self.box.unordered
        weights = rng.dirichlet(np.full(units.size, 0.7), len(points)) / units
        slopes = np.zeros(local.shape)
        for each, weight in zip(self._objectives, weights.T, strict=True):
            mean, gradient = each.mean_and_gradient(local)
            slopes += (weight * each.raw(mean)[1])[:, None] * gradient
        ways, space = np.zeros(points.shape), self.box.user
        ways[:, numbers] = -np.nan_to_num(slopes[:, : numbers.sum()], posinf=0, neginf=0)
        ways *= np.where(ways > 0, points < space.upper, points > space.lower)
        lengths = np.hypot.reduce(ways, axis=1, keepdims=True, initial=0)
        return np.asarray(ways / np.where(lengths > 0, lengths, 1))


def _with_doubt(function: Function, local: Floats, errors: float) -> Floats:
    mean = function.mean(local)
    return mean + errors * np.sqrt(function.variance(local)) if errors else mean
