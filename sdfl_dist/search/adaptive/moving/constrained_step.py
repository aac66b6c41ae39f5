"""The move under constraints. Coordinate moves alone would stall on a slanted boundary."""

import copy
import dataclasses
from functools import lru_cache
from typing import Any

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import (
    BACKED_OFF,
    CAUTION,
    EXACT_CAUTION,
    LATTICE_TURNS,
    MARGIN_TURNS,
    MOST_PAIRS,
    ROUNDED_SINGLY,
    SHARES,
)
from sdfl_dist.search.adaptive.moving.moves import surrogate_step
from sdfl_dist.search.adaptive.moving.program import MET, Program
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Flags, Floats


def caution_for(region: Region, usual: float) -> Floats:
    """Without noise a margin costs next to nothing, and the verdict forgives no miss."""
    cautions = np.array([each.models[0].caution(usual) for each in region.excesses])
    if region.margins:  # which keep the calls on the safe side already
        cautions = np.where(region.margins, BACKED_OFF * usual, cautions)
    return np.where(region.are_exact, EXACT_CAUTION * usual / CAUTION, cautions)


def with_multipliers(region: Region, trusted: Space, y: Floats, caution: Floats) -> Region:
    """Those at the lowest feasible point, with the integers free to take any value."""
    if not region.excesses:
        return region
    program = Program(region, caution * _errors(region, y[None])[:, 0])
    lowest = program.solve(y, trusted.lower, trusted.upper)
    return dataclasses.replace(region, multipliers=program.multipliers(lowest, trusted))


def step_on_surrogate(
    region: Region, trusted: Space, origin: Floats, doubt: float, caution: Floats
) -> Floats:
    """To the lowest point that meets each constraint by `caution` standard errors.

    If none does, to the one that comes nearest.
    """
    if not (region.excesses or region.feasible):
        return surrogate_step(region, trusted, origin, doubt)

    def best(points: Floats) -> Floats:
        return np.asarray(points[_ranking(region, points, origin, doubt, caution)[0]])

    def settle(point: Floats, held: Flags) -> tuple[list[Floats], Floats]:
        """Solutions and the last one's margins, which follow the errors at the one before."""
        lower, upper = (np.where(held, point, end) for end in (trusted.lower, trusted.upper))
        margins, found = np.zeros(caution.size), list[Floats]()
        for _ in range(MARGIN_TURNS):
            needed = caution * _errors(region, point[None])[:, 0]
            if found and (needed <= margins).all():
                break
            margins = 1.03 * needed + 2 * MET
            point = Program(region, margins).solve(point, lower, upper)
            found.append(point)
        return found, margins

    integer, is_mixed = trusted.integer, 0 < trusted.integer.sum() < origin.size
    found, margins = settle(origin, np.zeros(origin.size, bool))
    if is_mixed:
        rounded = _rounded(Program(region, margins), trusted, found[-1])
        found += settle(origin, integer)[0] + settle(rounded, integer)[0]
    points = np.vstack([origin, *found, origin + SHARES * (found[-1] - origin)])
    lowest = best(np.vstack([origin, region.nearest(points, trusted)]))
    for _ in range(LATTICE_TURNS if integer.any() else 0):
        near = trusted.nearest(lowest + _lattice_moves(tuple(integer)))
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
    points = region.samples.points[region.may_be_answer]
    return np.asarray(points[_ranking(region, points, region.centre, 0, caution)[0]])


def unless_beaten(region: Region, point: Floats, caution: Floats) -> Floats:
    """Or a tried point that is as safe and lower.

    Where steps are short, the only safe point within reach may be a whole integer away.
    """
    both = np.array([point, safest_sampled(region, caution)])
    own, tried = region.objective.mean(region.local(both))
    is_lower = tried < own - region.errors(point, both[1:])[0]
    return np.asarray(both[_ranking(region, both, point, 0, caution)[0]]) if is_lower else point


def is_feasible(region: Region, point: Floats) -> list[bool]:
    """For each constraint on outputs, by the surrogate's mean."""
    excesses = _excesses(region, point[None], np.zeros(len(region.excesses)))
    return list((excesses[:, 0] <= MET).tolist())


def is_met(region: Region, points: Floats) -> Flags:
    """For each point, whether all of them are."""
    return np.asarray(
        (_excesses(region, points, np.zeros(len(region.excesses))) <= MET).all(axis=0)
    )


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


def _rounded(program: Program, trusted: Space, point: Floats) -> Floats:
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
