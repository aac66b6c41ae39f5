"""Sets of parameters that fit the data: draws from the linear fit, bent to follow a curved ridge.

A draw is moved until its residuals are those that the linear fit meant it to have. Along a ridge it
then walks, as far as the calls can say where the ridge goes.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.search.findings.constants import (
    ATTEMPTS,
    BENDS,
    CANDIDATES,
    COMPONENTS,
    FITS_AS_WELL,
    HOPS,
    LONGEST_HOP,
    MOST_KNOWN,
    OPEN_RIDGE,
    PASSES,
    SAMPLES,
    SHORTEST_HOP,
    STIFFNESS,
    STRAIGHT,
)
from sdfl_dist.search.findings.emulator import Emulator, spread_out
from sdfl_dist.search.findings.linear_fit import LinearFit
from sdfl_dist.utils.arrays import Flags, Floats


class Plausible:
    """Takes and gives the search's points. Its own `moves` are from the answer, in sizes."""

    def __init__(
        self,
        fit: LinearFit,
        feasible: FeasibleSet | None = None,
        allows: Callable[[Floats], Flags] = lambda points: np.ones(len(points), bool),
    ) -> None:
        self._fit, self._space, self._feasible, self._allows = (
            fit,
            fit.scale.space,
            feasible,
            allows,
        )
        self._sizes, self._error = fit.sizes * fit.steps, np.sqrt(fit.resolved_unit)
        self._slopes = fit.seen_slopes * fit.sizes[:, None] / self._error
        self._covariance = fit.seen_covariance / np.outer(fit.sizes, fit.sizes)
        ends = self._moves(np.array([self._space.lower, self._space.upper]))
        cut = np.nan_to_num(ends, posinf=OPEN_RIDGE, neginf=-OPEN_RIDGE)
        self._lower, self._upper = np.where(fit.is_unseen, cut, ends)
        self._on_ridge = fit.is_unseen & ~fit.without_effect
        # An effect that the calls have not yet shown may be large, so its variable stays put.
        self._is_idle = fit.without_effect & ~fit.needs_calls
        self._emulator: Emulator | None = None
        self._basis = np.linalg.qr(self._slopes.T)[0]  # of the residuals' changes
        self._allowance = 0.0  # for the simulator's noise, which is as large at the answer

    @property
    def has_ridge(self) -> bool:
        return bool(self._on_ridge.any())

    def learn(self, points: Floats, residuals: Floats) -> None:
        """Of noisy calls, only where the answer's doubt is wide enough for a bend to matter."""
        widest = np.diag(self._covariance)[~self._fit.without_effect].max(initial=0)
        moves = self._moves(points)
        left = (residuals - self._fit.residuals) / self._error - moves @ self._slopes
        sizes = np.nan_to_num(np.abs(left).max(axis=1), nan=np.inf, posinf=np.inf)
        is_straight = self._fit.is_noisy and widest < STRAIGHT**2 and not self.has_ridge
        if is_straight or np.isinf(sizes).all():
            return
        rows = np.flatnonzero(sizes < 100 * (np.quantile(sizes[np.isfinite(sizes)], 0.8) + 1))
        rows = rows[spread_out(moves[rows], MOST_KNOWN)]
        weights, ways = np.linalg.eigh(left[rows] @ left[rows].T)
        main = left[rows].T @ ways[:, -COMPONENTS:][:, weights[-COMPONENTS:] > 0]
        self._basis = np.linalg.qr(np.hstack([self._slopes.T, main]))[0]
        known = np.vstack([0 * moves[0], moves[rows]]) * ~self._fit.without_effect
        self._emulator = Emulator(known, np.vstack([0 * left[0], left[rows]]) @ self._basis)
        self._allowance = 3 * float(np.median(self._emulator.error(known))) * self._fit.is_noisy

    def misses(self, points: Floats, residuals: Floats) -> Floats:
        """How far off it is at these points, in variances of a residual."""
        expected = self._changes(self._moves(points)) @ self._basis.T
        changes = (residuals - self._fit.residuals) / self._error
        return np.asarray(((changes - expected) ** 2).sum(axis=1))

    def to_try(self, count: int, rng: np.random.Generator) -> Floats:
        """From all over what it knows, and a little beyond."""
        moves, meant, _, _ = self._walked(4 * count, rng)
        for _ in range((1 + self._fit.is_noisy) * self.has_ridge):  # noise leaves few rounds
            moves = self._bent(self._hop(moves, rng), meant, moves)
        return self._points(moves[spread_out(moves, count)])

    def samples(self) -> tuple[Floats, bool]:
        """Also whether they reach as far as the data allow. Fewer are left if few are allowed."""
        rng, found = np.random.default_rng(0), self._fit.point[None]
        is_whole = bool((self._is_idle == self._fit.without_effect).all())
        for _ in range(ATTEMPTS):
            moves, _, are_good, unknown = self._walked(CANDIDATES, rng)
            points, is_whole = self._points(moves[are_good]), is_whole and unknown < 0.05
            if len(points) and self._feasible and self._feasible.equalities.any():
                points = self._feasible.nearest(points, self._fit.steps)
            found = np.vstack([found, points[self._allows(points)] if len(points) else points])
            if len(found) >= SAMPLES:
                break
        if self.has_ridge and self._fit.is_noisy:  # noise can pass for the end of a ridge
            is_whole = is_whole and self._ends_reached(self._moves(found)) >= 2
        return found[:SAMPLES], is_whole

    def _ends_reached(self, moves: Floats) -> int:
        lower, upper = self._lower[self._on_ridge], self._upper[self._on_ridge]
        shares = (moves[:, self._on_ridge] - lower) / (upper - lower)
        return int((shares.min(axis=0) < 0.03).sum() + (shares.max(axis=0) > 0.97).sum())

    def _walked(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats, Flags, float]:
        """With the changes meant, whether each has them, and the share that met the unknown."""
        draws = self._draws(count, rng)
        meant = draws @ self._slopes @ self._basis
        moves = self._bent(draws, meant, draws)
        is_known = self._is_known(moves)
        are_good = is_known & self._fit_well(moves, meant)
        unknown = float(np.mean(~is_known))
        for _ in range(HOPS * self.has_ridge):
            further = self._bent(self._hop(moves, rng), meant, moves)
            is_known, is_inside = self._is_known(further), self._is_inside(further)
            goes = is_known & is_inside & self._fit_well(further, meant)
            moves[goes], are_good = further[goes], are_good | goes
            unknown = float(np.mean(~is_known & is_inside))
        return moves, meant, are_good, unknown

    def _draws(self, count: int, rng: np.random.Generator) -> Floats:
        """From the normal distribution across any ridge and within the bounds, by Gibbs' method."""
        fit, lower, upper = self._fit, self._lower, self._upper
        ridges = np.linalg.qr(fit.unseen / fit.sizes[:, None])[0]
        across = (np.eye(lower.size) - ridges @ ridges.T) * ~fit.without_effect[:, None]
        variances, axes = np.linalg.eigh(across @ self._covariance @ across.T)
        root = axes * np.sqrt(variances.clip(0)) * ~fit.without_effect[:, None]
        inward = 1e-3 * np.minimum(np.linalg.norm(root, axis=1), upper - lower)  # a corner may trap
        moves = np.tile(np.clip(0, lower + inward, upper - inward), (count, 1))
        z = np.zeros_like(moves)
        for k in np.tile(np.flatnonzero(root.any(axis=0)), PASSES):
            rows = root[:, k] != 0
            ends = np.sort(
                [(end - moves)[:, rows] / root[rows, k] for end in (lower, upper)], axis=0
            )
            low, high = z[:, k] + ends[0].max(axis=1), z[:, k] + ends[1].min(axis=1)
            new = np.clip(
                ndtri(ndtr(low) + (ndtr(high) - ndtr(low)) * rng.random(count)), low, high
            )
            change = np.nan_to_num(new - z[:, k], posinf=0, neginf=0)
            moves, z[:, k] = moves + np.outer(change, root[:, k]), z[:, k] + change
        idle = self._is_idle
        moves[:, idle] = rng.uniform(lower[idle], upper[idle], (count, int(idle.sum())))
        return moves

    def _hop(self, moves: Floats, rng: np.random.Generator) -> Floats:
        """In any direction, since bending takes back all that leaves the ridge."""
        widths = np.where(self._on_ridge, self._upper - self._lower, 0)
        lengths = SHORTEST_HOP * (LONGEST_HOP / SHORTEST_HOP) ** rng.random((len(moves), 1))
        lengths = np.minimum(lengths * widths, np.inf if self._emulator else 3 * STRAIGHT)
        return np.asarray(moves + lengths * rng.normal(size=moves.shape))

    def _bent(self, moves: Floats, meant: Floats, origins: Floats) -> Floats:
        """By Gauss-Newton steps, the first of which has the slopes at the `origins`."""
        space, n = self._space, moves.shape[1]
        moves = np.where(space.integer, self._moves(self._points(moves)), moves)
        for _ in range(BENDS if self._emulator else 1):
            changes = self._changes(origins)
            nudged = (self._changes(origins + 1e-5 * way) for way in np.eye(n))
            slopes = np.stack([(each - changes) / 1e-5 for each in nudged], axis=1)
            lacking = meant - changes - ((moves - origins)[:, None] @ slopes)[:, 0]
            slopes *= ~space.integer[:, None]
            curvature = slopes @ slopes.transpose(0, 2, 1)
            damping = STIFFNESS + 1e-12 * np.trace(curvature, axis1=1, axis2=2)[:, None, None]
            step = np.linalg.solve(curvature + damping * np.eye(n), slopes @ lacking[..., None])
            origins = moves = moves + step[..., 0].clip(-OPEN_RIDGE, OPEN_RIDGE)
        return moves

    def _fit_well(self, moves: Floats, meant: Floats) -> Flags:
        base = self._fit.residuals @ self._basis / self._error
        changes = self._changes(moves.clip(self._lower, self._upper))
        rise = ((base + changes) ** 2).sum(axis=1) - ((base + meant) ** 2).sum(axis=1)
        return np.asarray(rise <= 2 * FITS_AS_WELL + self._allowance)

    def _is_inside(self, moves: Floats) -> Flags:
        return np.asarray(((self._lower <= moves) & (moves <= self._upper)).all(axis=1))

    def _is_known(self, moves: Floats) -> Flags:
        if not self._emulator:
            return np.asarray(np.abs(moves[:, self._on_ridge]).max(axis=1, initial=0) <= STRAIGHT)
        errors = self._emulator.error(moves * ~self._fit.without_effect)
        return np.asarray(errors <= FITS_AS_WELL + self._allowance)

    def _changes(self, moves: Floats) -> Floats:
        changes: Floats = moves @ (self._slopes @ self._basis)
        if self._emulator:
            changes += self._emulator(moves * ~self._fit.without_effect)
        return changes

    def _moves(self, points: Floats) -> Floats:
        return np.asarray((points - self._fit.point) / self._sizes)

    def _points(self, moves: Floats) -> Floats:
        return self._space.nearest(self._fit.point + moves * self._sizes)
