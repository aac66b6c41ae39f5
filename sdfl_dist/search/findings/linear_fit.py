"""A calibration near its answer as a linear regression, and how well that pins the variables down.

docs/development/method.md has the formulas.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import orth
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.findings.constants import (
    CONFOUNDED,
    FAR_FROM_FIT,
    INVOLVED,
    LEAST_CURVATURE,
    MOST_CURVATURE,
    NOISY_CURVATURE,
    QUANTILE,
    RESOLVED,
    UNSEEN,
    WIDE,
)
from sdfl_dist.utils.arrays import Flags, Floats


@dataclass(frozen=True)
class LinearFit:
    """Residuals are in units of `sigma`, and moves in `steps` of the search's coordinates."""

    scale: Scale
    point: Floats
    steps: Floats
    sigma: Floats
    sigma_is_given: bool
    residuals: Floats
    slopes: Floats  # a row for each variable
    slope_errors: Floats  # their covariance, summed over the outputs
    level_error: float  # the residuals' variance from noise or rounding, summed likewise
    along: float  # the share of either that lies in the direction of the residuals
    runs: Floats  # contrasts between the simulator's runs, a row each
    free: Floats  # the directions that the equalities allow, as columns
    is_constrained: bool = False  # by more than bounds
    has_jumps: bool = False  # further off, so that a variable without a slope may yet matter
    holds_unseen: bool = False  # directions, whose variance would drown the others' in rounding

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        """Directions, as columns, and their curvature over what the slopes' noise alone gives."""
        if not (free := self.free).size:
            return free, np.empty(0)
        noise = free.T @ self.slope_errors @ free
        units = np.sqrt(np.diag(noise)).clip(1e-100)
        sizes, axes = np.linalg.eigh(noise / np.outer(units, units))
        whitening = free / units @ (axes / np.sqrt(sizes.clip(1e-14)))
        square = np.linalg.qr((whitening.T @ self.slopes).T, mode="r")
        _, strengths, turns = np.linalg.svd(square)
        return whitening @ turns.T, np.append(strengths, np.zeros(len(turns) - strengths.size)) ** 2

    @cached_property
    def _root(self) -> Floats:
        """Of the inverse curvature. Noise in the slopes would pass for information."""
        directions, ratios = self._axes
        root = directions / np.sqrt(np.maximum(ratios - 1, LEAST_CURVATURE))
        return np.asarray(root * ((ratios >= UNSEEN) | (not self.holds_unseen)))

    @cached_property
    def effects(self) -> Floats:
        """Of each observation on each variable."""
        return np.asarray(self._root @ (self._root.T @ self.slopes))

    @cached_property
    def unseen(self) -> Floats:
        """The directions in which the slopes show little but their noise, as columns."""
        directions, ratios = self._axes
        return directions[:, ratios < UNSEEN]

    @cached_property
    def seen_slopes(self) -> Floats:
        """Without the noise along the unseen directions."""
        directions, ratios = self._axes
        shares = np.linalg.pinv(directions)[ratios < UNSEEN]
        return np.asarray(self.slopes - shares.T @ (self.unseen.T @ self.slopes))

    @cached_property
    def without_effect(self) -> Flags:
        is_silent = (self.slopes**2).sum(axis=1) <= UNSEEN * np.diag(self.slope_errors)
        return np.asarray(is_silent & ((self.free**2).sum(axis=1) > 1 - 1e-6))  # else it is tied

    @cached_property
    def is_unseen(self) -> Flags:
        return np.asarray(np.diag(_links(self.unseen / self.sizes[:, None])) | self.without_effect)

    @cached_property
    def sizes(self) -> Floats:
        """Of the variables: a change that a user would call their whole value."""
        scale, space = self.scale, self.scale.space
        own = np.maximum(np.abs(scale.outward(self.point)), scale.user.step)
        sizes = own / scale.outward_steps(self.point, np.ones(own.size))
        return np.asarray(np.minimum(sizes, (space.upper - space.lower) / 2) / self.steps)

    @property
    def is_noisy(self) -> bool:
        return bool(self.runs.any())

    @property
    def has_unit(self) -> bool:
        """Else the residuals alone say how large the data's errors are."""
        return self.sigma_is_given or self.is_noisy

    @cached_property
    def freedom(self) -> float:
        if self.has_unit:
            return math.inf if self.sigma_is_given else len(self.runs)
        return max(int(np.isfinite(self.sigma).sum()) - self.point.size, 1)

    @cached_property
    def unit(self) -> float:
        """The variance of one residual."""
        return 1.0 if self.has_unit else float(self.residuals @ self.residuals) / self.freedom

    @cached_property
    def resolved_unit(self) -> float:
        """The same, but for data that the model matches to within its own rounding."""
        rounding = 0.0 if self.has_unit else RESOLVED * self.level_error
        return max(self.unit, rounding, 1e-200)

    @cached_property
    def _of_a_run(self) -> Floats:
        moves = self.effects @ self.runs.T
        return np.asarray(moves @ moves.T / max(len(self.runs), 1))

    @cached_property
    def of_data(self) -> Floats:
        """The covariance that any number of calls would leave."""
        if self.sigma_is_given or not self.is_noisy:
            return self._root @ self._root.T * self.unit
        # Where the runs have no scatter, only an observation's residual tells of its error.
        moves = self.effects * self.residuals * ~self.runs.any(axis=0)
        return np.asarray(self._of_a_run + moves @ moves.T)

    @cached_property
    def of_calls(self) -> Floats:
        """What the simulator's noise or rounding adds to it."""
        inverse = self._root @ self._root.T
        of_level = inverse * self.level_error / self.residuals.size
        if self.is_noisy:
            of_level = self._of_a_run * self.level_error * len(self.runs) / (self.runs**2).sum()
        leaning = self.along * float(self.residuals @ self.residuals)
        return np.asarray(of_level + inverse @ self.slope_errors @ inverse * leaning)

    @cached_property
    def _is_at_bound(self) -> Flags:
        space = self.scale.space
        return np.asarray((self.point == space.lower) | (self.point == space.upper))

    @cached_property
    def _is_held(self) -> Flags:
        return self._is_at_bound | self.scale.space.integer

    @cached_property
    def covariance(self) -> Floats:
        covariance = self.of_data + self.of_calls
        if not (self._is_held.any() or self.is_constrained):
            way = self.effects @ self.residuals  # that the search has left
            covariance = covariance + np.outer(way, way)
        return covariance

    @cached_property
    def seen_covariance(self) -> Floats:
        return replace(self, holds_unseen=True).covariance

    @cached_property
    def explained(self) -> Floats:
        """The changes of the residuals that the variables could still make, as unit columns."""
        slopes = self.seen_slopes[~self._is_held & ~self.without_effect]
        slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-200)
        return np.asarray(orth(slopes.T, 1e-9) if slopes.size else slopes.T)

    @cached_property
    def gain_left(self) -> float:
        """By the Gauss-Newton step, in variances of a residual."""
        return float(((self.residuals @ self.explained) ** 2).sum()) / self.resolved_unit

    @property
    def shortfall(self) -> float:
        """Under 1 if more calls would neither move the answer nor narrow its intervals by much."""
        own = (
            np.diag(self.of_data)
            if self.has_unit
            else (self._root**2).sum(axis=1) * self.resolved_unit
        )
        shares = (np.diag(self.of_calls) / own.clip(1e-300))[~self.is_unseen]
        return max(float(shares.max(initial=0)), 0.0 if self.is_constrained else self.gain_left)

    @property
    def interval(self) -> Floats:
        errors, space = np.sqrt(np.diag(self.covariance).clip(0)), self.scale.space
        reach = np.where(self.is_unseen, np.inf, stdtrit(min(self.freedom, 1e9), QUANTILE) * errors)
        ends = (self.point + way * reach * self.steps for way in (-1, 1))
        return np.column_stack([self.scale.outward(z.clip(space.lower, space.upper)) for z in ends])

    @property
    def band(self) -> Floats:
        """The standard error of each fitted value."""
        variances = (self.seen_slopes * (self.seen_covariance @ self.seen_slopes)).sum(axis=0)
        return np.asarray(np.sqrt(variances.clip(0)) * np.nan_to_num(self.sigma, posinf=0))

    @property
    def needs_calls(self) -> Flags:
        return np.isin(np.arange(self.point.size), [i for each in self.groups()[1] for i in each])

    def groups(self) -> tuple[list[list[int]], list[list[int]]]:
        """Of variables that the data leave open, and of those that the calls so far do.

        The data get the blame only if the most curvature that the slopes allow is still too little.
        """
        directions, ratios = self._axes
        hidden = NOISY_CURVATURE if self.is_noisy else MOST_CURVATURE
        variances = (directions**2 / (ratios + hidden)).sum(axis=1) * self.resolved_unit
        least = 2 * np.sqrt(variances) / self.sizes
        effects = np.linalg.norm(self.slopes, axis=1)
        scaled = self._root * effects[:, None]
        inflations, ways = np.linalg.eigh(scaled @ scaled.T)
        links = _links(ways[:, inflations > CONFOUNDED]) & np.outer(least >= 1, least >= 1)
        np.fill_diagonal(links, links.sum(axis=1) > 1)
        links |= _links(self.unseen / self.sizes[:, None])
        involved = np.diag(links) & ~self.without_effect
        _, labels = connected_components(links & np.outer(involved, involved))
        groups = [np.flatnonzero(labels == each).tolist() for each in np.unique(labels[involved])]
        groups += [[i] for i in np.flatnonzero(self.without_effect).tolist()]
        # A noisy search that ends on a bound without a slope may have strayed onto a plateau.
        least[self.without_effect & ((self._is_at_bound & self.is_noisy) | self.has_jumps)] = 0
        has_arrived = self.gain_left < FAR_FROM_FIT or self.is_constrained
        of_data = [each for each in groups if has_arrived and least[each].max() >= WIDE]
        return of_data, [each for each in groups if each not in of_data]


def _links(directions: Floats) -> Flags:
    """Which variables these directions involve, on the diagonal, and which of them together."""
    basis = orth(directions / np.linalg.norm(directions, axis=0)) if directions.size else directions
    return np.asarray(np.abs(basis @ basis.T) > INVOLVED)
