"""The winner's answer with its choices put back, and the other optima."""

import dataclasses
import math

import numpy as np

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.goals.target import Fit
from sdfl_dist.problem.profiles import Profile, Prospect
from sdfl_dist.search.adaptive.moving import margins
from sdfl_dist.search.adaptive.moving.constrained_step import is_feasible
from sdfl_dist.search.findings import idleness, sensitivity
from sdfl_dist.search.multistart import race
from sdfl_dist.search.multistart.constants import OUTDONE, REGRET_DRAWS
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.multistart.start import Start
from sdfl_dist.search.protocol import Answer
from sdfl_dist.utils.arrays import Flags, Floats


def find_answer(
    winner: Start | None,
    starts: list[Start],
    landscape: Landscape | None,
    held: Flags,
    best: Floats,
    confirming: int,
) -> Answer:
    """`best` stands in if there is neither a winner nor a model."""
    if not landscape:
        return Answer(best)
    if winner and _is_outdone(winner, landscape):
        winner = None
    if winner:
        return _completed(_with_choices(winner, winner.answer()), winner, starts, landscape, held)
    wanted = margins.wanted(landscape.region, landscape.box.inward(landscape.best), confirming)
    bold = _best_with(landscape, 0 * wanted)
    y = next((each for each in (_best_with(landscape, wanted), bold) if each is not None), None)
    answer = _of_the_box(landscape, held, landscape.best if y is None else y, bold)
    return _completed(answer, None, starts, landscape, held)


def answer_at(y: Floats, landscape: Landscape, held: Flags) -> Answer:
    return _completed(_of_the_box(landscape, held, y, None), None, [], landscape, held)


def find_safer(
    winner: Start | None,
    starts: list[Start],
    landscape: Landscape,
    held: Flags,
    shortfall: Shortfall,
    confirming: int,
) -> Answer | None:
    """From the winner, if the first answer was its own. Else from the whole box."""
    first = shortfall.point
    if winner and not _is_outdone(winner, landscape):
        answer = winner.safer(shortfall._replace(point=first[winner.own]))
        return answer and _completed(_with_choices(winner, answer), winner, starts, landscape, held)
    region, here = landscape.region, landscape.box.inward(first)
    wanted = margins.gains(region, here, shortfall, confirming) - margins.excesses_at(region, here)
    if (
        not np.isfinite(wanted).all()
        or (y := _best_with(landscape, wanted)) is None
        or (y == first).all()
    ):
        return None
    return _completed(_of_the_box(landscape, held, y, first), None, starts, landscape, held)


def _completed(
    answer: Answer, winner: Start | None, starts: list[Start], landscape: Landscape, held: Flags
) -> Answer:
    """With what the surrogate of the box knows."""
    y, lines = answer.point, iter(answer.profiles)
    if answer.profiles or held.all():
        profiles = [_of_choices(landscape, y, i) if held[i] else next(lines) for i in range(y.size)]
        answer = answer._replace(profiles=profiles)
    if answer.prospect:
        regret = max(answer.prospect.regret, _regret_elsewhere(landscape, y))
        answer = answer._replace(prospect=answer.prospect._replace(regret=regret))
    optima = _other_optima(winner, starts, landscape) if winner else []
    if landscape.region.excesses:
        # The race's losses include penalties. What is cheaper lacks the answer's room to spare.
        losses = [(x, landscape.value(x) - landscape.value(y)) for x, _ in optima]
        optima = sorted((each for each in losses if each[1] >= 0), key=lambda each: each[1])
    return answer._replace(optima=optima)


def _is_outdone(winner: Start, landscape: Landscape) -> bool:
    """By a point elsewhere that has been tried, and came too late for a start of its own."""
    best, here = landscape.best[None], winner.position
    if landscape.region.excesses or not landscape.are_apart(here, best)[0]:
        return False
    now, there = landscape.merits(np.vstack([here, best]))
    return bool(np.isfinite(now) and now - there > OUTDONE * landscape.errors(here, best)[0] > 0)


def _with_choices(winner: Start, answer: Answer) -> Answer:
    y, own = winner.whole(answer.point), winner.own
    if fit := answer.fit:
        interval, covariance = np.column_stack([y, y]), np.zeros((y.size, y.size))
        interval[own], covariance[np.ix_(own, own)] = fit.interval, fit.covariance
        undetermined, unseen = (
            [np.flatnonzero(own)[group].tolist() for group in groups]
            for groups in (fit.undetermined, fit.unseen)
        )
        fit = fit._replace(
            interval=interval, covariance=covariance, samples=winner.whole(fit.samples)
        )
        fit = fit._replace(undetermined=undetermined, unseen=unseen)
    return answer._replace(point=y, fit=fit)


def _best_with(landscape: Landscape, wanted: Floats) -> Floats | None:
    """The best point that has been tried, of those that the surrogate gives these margins."""
    region, inward = landscape.region.with_margins(wanted), landscape.box.inward
    return next((each for each in landscape.tried if all(is_feasible(region, inward(each)))), None)


def _of_the_box(landscape: Landscape, held: Flags, y: Floats, bolder: Floats | None) -> Answer:
    region, fit, cost = landscape.region, None, math.nan
    holds = is_feasible(region, landscape.box.inward(y))
    if bolder is not None and (bolder != y).any():
        cost = max(landscape.value(y) - landscape.value(bolder), 0.0)
    if region.misfit and held.all():
        sigma, nothing = region.misfit.sigma, np.zeros((y.size, y.size))
        fit = Fit(np.column_stack([y, y]), nothing, sigma, np.zeros(sigma.size), [], [], y[None])
    prospect = Prospect(0, 0) if held.all() and all(holds) else None
    return Answer(y, holds, fit, prospect=prospect, safety_cost=cost)


def _of_choices(landscape: Landscape, y: Floats, i: int) -> Profile:
    box, points = landscape.box, landscape.box.with_each(y, i)
    distances = (points[:, i] != y[i]).astype(float)
    region, here, inward = landscape.region, box.inward(y), box.inward(points)
    walls = region.walls
    if walls.are_near(region.local(here)):  # too near for it to say more than that a choice works
        for point in inward[np.isin(points[:, i], [y[i], *landscape.tried[:, i]])]:
            walls = walls.admitting(region.local(point))
    region = dataclasses.replace(region, walls=walls.admitting(region.local(here)))
    line, _ = sensitivity.along(region, here, inward, points[:, i], distances)
    can_be_called = region.allows(inward) & landscape.allows(points)
    importance = float(np.abs(line.changes[can_be_called]).max(initial=0))  # the rest are guesses
    line = line._replace(allowed=line.allowed & can_be_called, importance=importance)
    if can_be_called.all():
        line = line._replace(largest=idleness.at_points(region, here, inward))
    return line if box.unordered[i] else sensitivity.with_step(line, y[i], 1.0)


def _regret_elsewhere(landscape: Landscape, y: Floats) -> float:
    """From other basins and other choices."""
    rng = np.random.default_rng(0)
    points = landscape.candidates(rng)
    points = np.vstack([y, points[landscape.are_apart(y, points)]])
    draws = landscape.drawn(points, REGRET_DRAWS, rng)
    return landscape.region.objective.raw_size(float(np.mean(draws[:, 0] - draws.min(axis=1))))


def _other_optima(
    winner: Start, starts: list[Start], landscape: Landscape
) -> list[tuple[Floats, float]]:
    """Of the starts that were not still on their way when they were dropped, with their losses."""
    ends = list[tuple[Floats, float]]()
    for start in starts:
        if start is winner or start.is_running or not start.has_standing or start.standing.excess:
            continue
        point = _with_better_choices(landscape, start.position)
        if np.array_equal(point, start.position):
            ends.append((point, float(race.lead(winner, start)[0])))
        elif all(is_feasible(landscape.region, landscape.box.inward(point))):
            ends.append((point, landscape.value(point) - landscape.value(winner.position)))
    found = [(winner.position, 0.0)]
    for point, loss in sorted(ends, key=lambda end: end[1]):
        if landscape.are_apart(point, np.array([x for x, _ in found])).all():
            found.append((point, max(loss, 0)))
    return found[1:]


def _with_better_choices(landscape: Landscape, point: Floats) -> Floats:
    """A start holds its choices, so it may end where a change of one would clearly gain."""
    rng = np.random.default_rng(0)
    for _ in range(point.size):
        others = landscape.other_choices(point)
        if not len(others := others[landscape.allows(others)]):
            break
        gains = landscape.merits(point[None]).clip(max=1e100) - landscape.merits(others)
        if not (is_clear := gains > OUTDONE / 2 * landscape.errors(point, others)).any():
            break
        point = landscape.lowered(others[is_clear][gains[is_clear].argmax()], rng)
    return point
