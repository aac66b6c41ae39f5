"""The model step under constraints. Coordinate moves alone would stall on a slanted boundary."""

import copy
import dataclasses
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize, nnls

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.moves import MARGIN, ROUNDED_SINGLY, SHARES
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Floats

MET, ACTIVE = 1e-7, 1e-4  # an excess this small is none; one this near to zero binds
MARGIN_TURNS, LATTICE_TURNS, MOST_PAIRS = 3, 8, 600
ITERATIONS = 30
PROXIMITY = 0.03
HIGHEST_MULTIPLIER = 1e4


def with_multipliers(region: Region, trusted: Space, y: Floats, caution: Floats) -> Region:
    """Those at the lowest feasible point, with the integers free to take any value."""
    if not region.excesses:
        return region
    program = Program(region, caution * _errors(region, y[None])[:, 0])
    lowest = program.solve(y, trusted.lower, trusted.upper)
    return dataclasses.replace(region, multipliers=program.multipliers(lowest, trusted))


def constrained_step(
    region: Region, trusted: Space, origin: Floats, y: Floats, doubt: float, caution: Floats
) -> Floats:
    """To the lowest point that meets each constraint by `caution` standard errors.

    If none does, to the one that comes nearest.
    """

    def best(points: Floats) -> Floats:
        return np.asarray(points[_ranking(region, points, origin, doubt, caution)[0]])

    margins, lowest, found = np.zeros(caution.size), better_of(region, y, origin), [y, origin]
    for _ in range(MARGIN_TURNS):  # the errors are those at the solution
        needed = caution * _errors(region, lowest[None])[:, 0]
        if len(found) > 2 and (needed <= margins).all():
            break
        margins = 1.03 * needed + 2 * MET
        found.append(lowest := Program(region, margins).solve(lowest, trusted.lower, trusted.upper))
    integers = np.flatnonzero(trusted.integer)
    is_mixed = 0 < integers.size < y.size
    if is_mixed:
        found.append(lowest := _rounded(Program(region, margins), trusted, lowest))
    points = np.vstack([*found, origin + SHARES * (lowest - origin)])
    lowest = best(np.vstack([y, origin, region.nearest(points, trusted)]))
    for _ in range(LATTICE_TURNS if integers.size else 0):
        near = trusted.nearest(lowest + _lattice_moves(tuple(trusted.integer)))
        before, lowest = lowest, best(np.vstack([lowest, near]))
        if np.array_equal(before, lowest):
            break
    return lowest


def better_of(region: Region, point: Floats, other: Floats) -> Floats:
    """The nearer to feasible, or else the lower."""
    if not region.excesses:
        return point
    both = np.array([point, other])
    return np.asarray(both[_ranking(region, both, point, 0, np.zeros(len(region.excesses)))[0]])


def safest_sampled(region: Region, caution: Floats) -> Floats:
    """The best of the points that have been tried, by the same rule."""
    points = region.samples.points
    return np.asarray(points[_ranking(region, points, region.centre, 0, caution)[0]])


def is_feasible(region: Region, point: Floats) -> list[bool]:
    """For each constraint on outputs, by the model's mean."""
    excesses = _excesses(region, point[None], np.zeros(len(region.excesses)))
    return list((excesses[:, 0] <= MET).tolist())


def _errors(region: Region, points: Floats) -> Floats:
    variances = [each.variance(region.local(points)) for each in region.excesses]
    return np.sqrt(np.reshape(variances, (len(region.excesses), len(points))))


def _ranking(region: Region, points: Floats, origin: Floats, doubt: float, caution: Floats) -> Any:
    excess = _excesses(region, points, caution).clip(0).sum(axis=0)
    scores = region.objective.mean(region.local(points))
    scores += doubt and doubt * region.errors(origin, points)
    return np.lexsort((scores, excess, ~region.allows(points)))


def _excesses(region: Region, points: Floats, caution: Floats) -> Floats:
    local, errors = region.local(points), caution[:, None] * _errors(region, points)
    excesses = errors + np.reshape([each.mean(local) for each in region.excesses], errors.shape)
    if region.are_exact.any():  # a whole number may meet such a constraint with nothing to spare
        is_sample = (points[:, None] == region.samples.points).all(axis=2)
        excesses[(is_sample @ (region.sampled_excesses <= 0) & region.are_exact).T] = 0
    return np.asarray(excesses)


def _rounded(program: "Program", trusted: Space, point: Floats) -> Floats:
    """Each integer down or up, whichever the other variables make up for better."""
    integers, fixed = np.flatnonzero(trusted.integer), np.zeros(point.size, bool)
    is_few = integers.size <= ROUNDED_SINGLY
    for group in integers if is_few else [integers]:
        fixed[group], tried = True, {}
        for rounding in (np.floor, np.ceil) if is_few else (np.rint,):
            start = point.copy()
            start[group] = rounding(np.round(point[group], 4))
            if start.tobytes() not in tried:
                ends = (np.where(fixed, start, end) for end in (trusted.lower, trusted.upper))
                tried[start.tobytes()] = copy.copy(program).solve(start, *ends)
        point = min(tried.values(), key=program.standing)
    return point


@lru_cache(maxsize=4)
def _lattice_moves(integer: tuple[bool, ...]) -> Floats:
    """One integer up or down, or two: more of one for less of another follows a constraint."""
    units = np.eye(len(integer))[list(integer)]
    singles = np.vstack([units, -units])
    rows, columns = np.triu_indices(len(singles), 1)
    some = np.random.default_rng(0).permutation(rows.size)[:MOST_PAIRS]
    return np.vstack([singles, singles[rows[some]] + singles[columns[some]]])


class Program:
    """The model's problem as a nonlinear program, in steps from the centre."""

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

    def standing(self, point: Floats) -> tuple[float, float]:
        """The lower, the better."""
        local = self._region.local(point)
        slacks = self._slacks(local)[0]
        missed = np.where(self._equalities, np.abs(slacks), -slacks).clip(0).sum()
        return max(missed, ACTIVE), float(self._region.objective.mean(local[None])[0])

    def multipliers(self, point: Floats, trusted: Space) -> tuple[float, ...]:
        local, count, unit = self._region.local(point), self._margins.size, np.eye(point.size)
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
