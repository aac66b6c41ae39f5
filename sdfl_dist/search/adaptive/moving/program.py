"""The surrogate's problem as a nonlinear program, for SLSQP."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize, nnls

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import HIGHEST_MULTIPLIER, ITERATIONS, MARGIN, PROXIMITY
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Floats

MET, ACTIVE = 1e-7, 1e-4  # an excess this small is none; one this near to zero binds


class Program:
    """It works in steps from the centre. Each constraint on outputs must hold by its margin."""

    def __init__(self, region: Region, margins: Floats) -> None:
        self._region, self._margins, self._known_sizes = region, margins, np.ones(0)
        self._equalities = np.zeros(margins.size + region.walls.exist, bool)
        self._last: tuple[bytes, tuple[Floats, Floats]] | None = None
        if feasible := region.feasible:
            _, slopes = feasible.slacks_and_slopes(region.centre[None])
            sizes = np.linalg.norm(slopes[0] * region.steps, axis=1)
            self._known_sizes = np.where(sizes > 0, sizes, 1)
            self._equalities = np.append(self._equalities, feasible.equalities)

    def solve(self, start: Floats, lower: Floats, upper: Floats) -> Floats:
        """The lowest feasible point, or else the least infeasible. Margins give way first."""
        region = self._region
        low, high, point = region.local(lower), region.local(upper), region.local(start)
        if (low == high).all():
            return start.copy()
        if self._excess(point) > MET:
            point = self._minimise(point, low, high, elastic=self._margins.size)
        if (shortfall := -self._slacks(point)[0][: self._margins.size]).size:
            self._margins, self._last = (self._margins - shortfall.clip(0)).clip(0), None
        if self._excess(point) <= ACTIVE:
            lowest = self._minimise(point, low, high, elastic=0)
            if self._excess(lowest) > MET:  # it ran out of iterations
                lowest = self._minimise(lowest, low, high, elastic=self._margins.size)
            point = lowest if self._excess(lowest) <= ACTIVE else point
        inside = region.centre + point * region.steps
        return np.where(point <= low + 1e-9, lower, np.where(point >= high - 1e-9, upper, inside))

    def safest(self, start: Floats, lower: Floats, upper: Floats) -> Floats:
        """A point near by that has the margins, or as much of them as any."""
        low, high, point = map(self._region.local, (lower, upper, start))
        if self._excess(point) > MET and (low < high).any():
            point = self._minimise(point, low, high, elastic=self._margins.size)
        return self._region.centre + point * self._region.steps

    def standing(self, point: Floats) -> tuple[float, float]:
        """The lower, the better."""
        local = self._region.local(point)
        slacks = self._slacks(local)[0]
        missed = np.where(self._equalities, np.abs(slacks), -slacks).clip(0).sum()
        return max(missed, ACTIVE), float(self._region.objective.mean(local[None])[0])

    def multipliers(self, point: Floats, trusted: Space) -> tuple[float, ...]:
        local = self._region.local(point)
        count = self._margins.size
        unit = np.eye(point.size)
        slacks, slopes = self._slacks(local)
        if self._excess(local) > ACTIVE:
            return 0.0, *(slacks[:count] < ACTIVE).astype(float).tolist()
        bounds = [*unit[point <= trusted.lower], *-unit[point >= trusted.upper]]
        normals = slopes * ((slacks < ACTIVE) | self._equalities)[:, None]
        normals = np.vstack([normals, -slopes[self._equalities], *bounds])
        gradient = self._region.objective.mean_and_gradient(local[None])[1][0]
        try:
            weights = nnls(normals.T, gradient)[0]
        except (RuntimeError, np.linalg.LinAlgError):
            weights = (slacks < ACTIVE).astype(float)
        return 1.0, *weights[:count].clip(0, HIGHEST_MULTIPLIER).tolist()

    def _excess(self, local: Floats) -> float:
        return float(-self._slacks(local)[0][: self._margins.size].min(initial=0))

    def _slacks(self, local: Floats) -> tuple[Floats, Floats]:
        """Of the constraints on outputs, the walls and those on variables, with their slopes."""
        if self._last and self._last[0] == local.tobytes():
            return self._last[1]
        region, slacks, slopes = self._region, [], []
        for each, margin in zip(region.excesses, self._margins, strict=True):
            mean, gradient = each.mean_and_gradient(local[None])
            slacks.append(-mean - margin)
            slopes.append(-gradient)
        if region.walls.exist:
            clear = region.walls.clearance(np.vstack([local, local + 1e-6 * np.eye(local.size)]))
            slacks.append(clear[:1] - MARGIN)
            slopes.append((clear[None, 1:] - clear[0]) / 1e-6)
        if region.feasible:
            point = region.centre + local * region.steps
            known, gradients = region.feasible.slacks_and_slopes(point[None])
            slacks.append(known[0] / self._known_sizes)
            slopes.append(gradients[0] * region.steps / self._known_sizes[:, None])
        self._last = local.tobytes(), (np.concatenate(slacks), np.vstack(slopes))
        return self._last[1]

    def _minimise(self, start: Floats, low: Floats, high: Floats, elastic: int) -> Floats:
        """The objective or, with so many elastic variables, the sum of the excesses."""
        n, stretch = start.size, np.eye(self._equalities.size, elastic)

        def aim(vector: Floats) -> tuple[float, Floats]:
            if elastic:
                move = vector[:n] - start
                total = vector[n:].sum() + PROXIMITY * move @ move / 2
                return float(total), np.r_[PROXIMITY * move, np.ones(elastic)]
            mean, gradient = self._region.objective.mean_and_gradient(vector[None])
            return float(mean[0]), gradient[0]

        def constraint(kind: str, rows: Any) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda v: (self._slacks(v[:n])[0] + stretch @ v[n:])[rows],
                "jac": lambda v: np.hstack([self._slacks(v[:n])[1], stretch])[rows],
            }

        slacks, slopes = self._slacks(start)
        equalities = _independent(slopes * (low < high), self._equalities)
        kinds = [("eq", equalities), ("ineq", np.flatnonzero(~self._equalities).tolist())]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                aim,
                np.r_[start.clip(low, high), (-slacks[:elastic]).clip(0)],
                jac=True,
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), *[(0, None)] * elastic],
                constraints=[constraint(kind, rows) for kind, rows in kinds if len(rows)],
                options={"maxiter": ITERATIONS, "ftol": 1e-9},
            ).x[:n]
        return np.asarray(found.clip(low, high)) if np.isfinite(found).all() else start


def _independent(slopes: Floats, equalities: Any) -> list[int]:
    """SLSQP gives up on equalities that repeat each other, or have no free variable."""
    rows: list[int] = []
    for row in np.flatnonzero(equalities).tolist():
        if np.linalg.matrix_rank(slopes[[*rows, row]], 1e-5) > len(rows):
            rows.append(row)
    return rows
