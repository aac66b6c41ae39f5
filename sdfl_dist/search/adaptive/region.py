"""What the search believes about the neighbourhood of a round's centre."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.model import Model
from sdfl_dist.search.adaptive.samples import Samples
from sdfl_dist.search.adaptive.walls import Walls
from sdfl_dist.utils.arrays import Floats

ELIGIBLE = 0.8  # of a round's points, the lowest, may become the incumbent
BEATEN, FAR = 5.0, 8.0  # but not one that lost by so many times the noise, or is so many steps off
SHORTLIST, DOUBT_BEST = 24, 0.7  # points; standard errors by which one must beat the centre


@dataclass(frozen=True)
class Region:
    """Takes and gives the search's points. Its model and walls count in steps from the centre."""

    space: Space
    centre: Floats
    steps: Floats
    samples: Samples  # those on this side of the walls
    model: Model
    walls: Walls

    def local(self, points: Floats) -> Floats:
        return (points - self.centre) / self.steps

    def estimates(self, points: Floats) -> Floats:
        """SDFL's F, which is infinite beyond a wall."""
        local = self.local(points)
        return np.where(self.walls.allow(local), self.model.mean(local), np.inf)

    def errors(self, origin: Floats, points: Floats) -> Floats:
        """The standard error of the estimated change from `origin` to each point."""
        covariance = self.model.covariance(self.local(np.vstack([origin, points])))
        variances = np.diag(covariance)[1:] + covariance[0, 0] - 2 * covariance[0, 1:]
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    def is_clearly_lower(self, point: Floats, other: Floats) -> bool:
        here, there = self.estimates(np.array([point, other]))
        return bool(here < there - self.errors(other, point[None])[0])

    def best_sampled(self, is_exact: bool, noise: float) -> Floats:
        """`noise` is that of a difference between two means of one round."""
        points = self.samples.points
        if is_exact or self.model.is_flat:
            distances = np.abs(self.local(points)).sum(axis=1)
            return np.asarray(points[np.lexsort((distances, self.samples.means))[0]])
        # The model may be wrong about a point that did badly on its own seeds, or is far away.
        means, rivals = self.samples.means, self.samples.rounds[:, None] == self.samples.rounds
        did_well = (rivals & (means < means[:, None])).sum(axis=1) <= ELIGIBLE * rivals.sum(axis=1)
        did_well &= ~(rivals & (means < means[:, None] - BEATEN * noise)).any(axis=1)
        won = (rivals & (means <= means[:, None])).sum(axis=1) == 1
        is_near = np.abs(self.local(points)).max(axis=1) <= FAR
        won &= is_near | (means <= means[rivals[np.argmax(self.samples.rounds)]].max())
        eligible = (won | did_well & is_near) & ~self.walls.doubtful
        points = points[eligible] if eligible.any() else points
        estimates = self.model.mean(self.local(points))
        lowest = np.argsort(estimates, kind="stable")[:SHORTLIST]
        scores = estimates[lowest] + DOUBT_BEST * self.errors(self.centre, points[lowest])
        return np.array(points[lowest[np.argmin(scores)]])

    def onto_bounds(self, y: Floats) -> Floats:
        """Close a gap of a fraction of a step to a bound, unless that is clearly worse."""
        for bound in (self.space.lower, self.space.upper):
            there = np.where(np.abs(y - bound) <= self.steps / 2, bound, y)
            y = y if self.is_clearly_lower(y, there) else there
        return y

    def box(self, point: Floats, radius: float | Floats) -> Space:
        """The part of the space within so many steps of a point."""
        lower, upper = (self.space.nearest(point + way * radius * self.steps) for way in (-1, 1))
        return dataclasses.replace(self.space, lower=lower, upper=upper)

    def hessian(self, y: Floats) -> Floats:
        """In steps, and over a step either way."""
        unit, local = np.eye(y.size), self.local(y)
        _, gradients = self.model.mean_and_gradient(np.vstack([local + unit, local - unit]))
        change = gradients[: y.size] - gradients[y.size :]
        return (change + change.T) / 4
