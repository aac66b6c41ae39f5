"""Sets of parameters that fit the data: draws from the linear fit, bent to follow a curved ridge.

A draw is moved until its residuals are those that the linear fit meant it to have. One that cannot
be, or that lies where the calls say too little, is dropped.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from sdfl_dist.problem.feasible import FeasibleSet
from sdfl_dist.search.findings.constants import (
    ATTEMPTS,
    BENDS,
    CANDIDATES,
    COMPONENTS,
    FITS_AS_WELL,
    MOST_KNOWN,
    OPEN_RIDGE,
    PASSES,
    SAMPLES,
    STIFFNESS,
    STRAIGHT,
)
from sdfl_dist.search.findings.emulator import Emulator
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
        self._covariance = fit.covariance / np.outer(fit.sizes, fit.sizes)
        self._lower, self._upper = self._moves(np.array([self._space.lower, self._space.upper]))
        self._emulator: Emulator | None = None
        self._basis = np.linalg.qr(self._slopes.T)[0]  # of the residuals' changes

    @property
    def has_ridge(self) -> bool:
        return bool((self._fit.is_unseen & ~self._fit.without_effect).any())

    def learn(self, points: Floats, residuals: Floats) -> None:
        """Of noisy calls, only where the answer's doubt is wide enough for a bend to matter."""
        is_narrow = (
            np.diag(self._covariance)[~self._fit.without_effect].max(initial=0) < STRAIGHT**2
        )
        moves = self._moves(points)
        left = (residuals - self._fit.residuals) / self._error - moves @ self._slopes
        sizes = np.nan_to_num(np.abs(left).max(axis=1), nan=np.inf)
        if (self._fit.is_noisy and is_narrow and not self.has_ridge) or np.isinf(sizes).all():
            return
        rows = np.flatnonzero(sizes < 100 * (np.median(sizes[np.isfinite(sizes)]) + 1))
        rows = rows[:: rows.size // MOST_KNOWN + 1]
        weights, ways = np.linalg.eigh(left[rows] @ left[rows].T)
        main = left[rows].T @ ways[:, -COMPONENTS:][:, weights[-COMPONENTS:] > 0]
        self._basis = np.linalg.qr(np.hstack([self._slopes.T, main]))[0]
        known = np.vstack([0 * moves[0], moves[rows]]) * ~self._fit.without_effect
        self._emulator = Emulator(known, np.vstack([0 * left[0], left[rows]]) @ self._basis)
        self._usual_error = float(np.median(self._emulator.error(known))) * self._fit.is_noisy

    def misses(self, points: Floats, residuals: Floats) -> Floats:
        """How far off it is at these points, in variances of a residual."""
        changes = (residuals - self._fit.residuals) / self._error
        return np.asarray(
            ((changes - self._changes(self._moves(points)) @ self._basis.T) ** 2).sum(1)
        )

    def to_try(self, count: int, reach: float, rng: np.random.Generator) -> Floats:
        """Half are where it knows least. `reach` is a share of the way along a ridge."""
        moves = self._bent(self._draws(4 * count, reach, rng))[0]
        least_known = np.argsort(self._errors(moves[count // 2 :]), kind="stable")[::-1]
        return self._points(
            np.vstack([moves[: count // 2], moves[count // 2 :][least_known]])[:count]
        )

    def samples(self) -> tuple[Floats, bool]:
        """Also whether they reach as far as the data allow. Fewer are left if few are allowed."""
        rng, found, reach, is_whole = np.random.default_rng(0), self._fit.point[None], 1.0, True
        for _ in range(ATTEMPTS):
            moves, fit_well = self._bent(self._draws(CANDIDATES, reach, rng))
            is_known = self._errors(moves) <= FITS_AS_WELL + self._allowance
            points = self._points(moves[fit_well & is_known])
            if len(points) and self._feasible and self._feasible.equalities.any():
                points = self._feasible.nearest(points, self._fit.steps)
            found = np.vstack([found, points[self._allows(points)] if len(points) else points])
            is_whole = is_whole and bool(
                (fit_well & ~is_known).mean() < 0.15 and is_known.mean() > 0.5
            )
            if len(found) >= SAMPLES:
                break
            reach /= 3 if len(points) < SAMPLES / 4 else 1
        return found[:SAMPLES], is_whole

    def _draws(self, count: int, reach: float, rng: np.random.Generator) -> Floats:
        """From the normal distribution within the bounds, by Gibbs' method. A ridge is level."""
        fit, errors = self._fit, np.sqrt(np.diag(self._covariance).clip(0))
        lower, upper = (
            np.where(fit.is_unseen, np.nan_to_num(end, posinf=OPEN_RIDGE, neginf=-OPEN_RIDGE), end)
            for end in (self._lower, self._upper)
        )
        shares = np.where(fit.is_unseen & ~fit.without_effect, reach, 1)
        lower, upper = lower * shares, upper * shares
        ridges = np.linalg.qr(fit.unseen / fit.sizes[:, None])[0]
        across = np.eye(errors.size) - ridges @ ridges.T
        variances, axes = np.linalg.eigh(across @ self._covariance @ across)
        length = 10 * np.nan_to_num(upper - lower, posinf=0).max()
        root = np.hstack([axes * np.sqrt(variances.clip(0)), length * ridges])
        z = np.zeros((count, root.shape[1]))
        inward = 1e-3 * np.minimum(
            errors, upper - lower
        )  # from a corner no direction might be open
        moves = np.tile(np.clip(0, lower + inward, upper - inward), (count, 1))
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
        return moves

    def _bent(self, draws: Floats) -> tuple[Floats, Flags]:
        """Also whether each then fits about as well as it was meant to."""
        meant, n = draws @ self._slopes @ self._basis, draws.shape[1]
        moves, is_moved = self._moves(self._points(draws)), ~self._space.integer
        for _ in range(BENDS * bool(self._emulator or not is_moved.all())):
            changes = self._changes(moves)
            nudged = (self._changes(moves + 1e-5 * way) for way in np.eye(n))
            slopes = np.stack([(each - changes) / 1e-5 for each in nudged], 1) * is_moved[:, None]
            curvature = slopes @ slopes.transpose(0, 2, 1)
            damping = STIFFNESS + 1e-12 * np.trace(curvature, axis1=1, axis2=2)[:, None, None]
            step = np.linalg.solve(
                curvature + damping * np.eye(n), slopes @ (meant - changes)[..., None]
            )
            moves = (moves + step[..., 0].clip(-1, 1)).clip(self._lower, self._upper)
        base = self._fit.residuals @ self._basis / self._error
        rise = ((base + self._changes(moves)) ** 2).sum(axis=1) - ((base + meant) ** 2).sum(axis=1)
        return moves, rise <= 2 * FITS_AS_WELL + self._allowance

    def _changes(self, moves: Floats) -> Floats:
        changes: Floats = moves @ (self._slopes @ self._basis)
        return (
            changes + self._emulator(moves * ~self._fit.without_effect)
            if self._emulator
            else changes
        )

    def _errors(self, moves: Floats) -> Floats:
        if self._emulator:
            return self._emulator.error(moves * ~self._fit.without_effect)
        along = np.abs(moves[:, self._fit.is_unseen & ~self._fit.without_effect])
        return np.where(along.max(axis=1, initial=0) > STRAIGHT, np.inf, 0)

    @property
    def _allowance(self) -> float:
        """For the simulator's noise, which is as large at the answer."""
        return 3 * self._usual_error if self._emulator else 0.0

    def _moves(self, points: Floats) -> Floats:
        return np.asarray((points - self._fit.point) / self._sizes)

    def _points(self, moves: Floats) -> Floats:
        return self._space.nearest(self._fit.point + moves * self._sizes)
