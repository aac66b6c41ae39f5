"""From the calls of `select` to its result. Every interval is the race's own."""

import dataclasses
import math

import numpy as np

from sdfl_dist.driver.designs.calls import DesignCalls
from sdfl_dist.driver.designs.common import common_fields
from sdfl_dist.driver.designs.stages import calls_for, race_of
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.designs.compared import Row
from sdfl_dist.results.designs.selection import Selection, Standing, statement
from sdfl_dist.results.running.seed_check import NO_NOISE
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Verdict, status_of_slack
from sdfl_dist.search.race.bounds import Bounds, bounds, scores_of
from sdfl_dist.search.race.calls import Calls
from sdfl_dist.search.race.shares import calls_to_decide
from sdfl_dist.search.race.standings import Race, Standings
from sdfl_dist.utils.text import counted

LEFT = "best", "leads", "contender"
MISSED = 3  # over the calls: the chance of an event that they miss one time in twenty


@np.errstate(all="ignore")  # of designs without a value
def selection(
    problem: Problem, seeds: Seeds, state: RunState, made: DesignCalls, unfinished: str
) -> Selection:
    race = race_of(problem)
    calls = calls_for(race, made)
    now = race.standings(calls)
    rows = _rows(problem, race, now, calls, made)
    left = sorted((row for row in rows if row.status in LEFT), key=lambda row: row.rank)
    has_best = now.leader is not None
    rivals = now.are_left & (np.arange(calls.designs) != now.leader)
    within = float((-now.behind.low[rivals]).max(initial=0)) + 0.0 if has_best else math.nan
    needed = calls_to_decide(race, now) if has_best and not now.is_decided else 0
    standing = Standing(now.is_decided, within, needed, race.tolerance, race.confidence)
    fields = common_fields(problem, seeds, state, unfinished, statement(rows, left, standing))
    fields["notes"] += _notes(race, now, calls) if has_best else []
    return Selection(
        **fields,
        **standing._asdict(),
        rows=rows,
        best=left[0].label if has_best else None,
        variables=left[0].variables if has_best else {},
        contenders=[row.label for row in left],
    )


def _rows(
    problem: Problem, race: Race, now: Standings, calls: Calls, made: DesignCalls
) -> list[Row]:
    designs, places = problem.designs, np.arange(calls.designs)
    assert designs
    values = _summaries(bounds(calls, now.scores, race.risk), race.sign)
    gaps = (
        _summaries(now.behind, race.sign) if now.leader is not None else [Summary()] * len(values)
    )
    if now.leader is not None:
        gaps[now.leader] = Summary(0.0, 0.0, (0.0, 0.0))
    outputs, verdicts = _outputs(race, made), _verdicts(race, now)
    first = "best" if now.is_decided else "leads"
    conditions = places == now.leader, now.has_failed, now.is_infeasible, now.is_beaten
    status = np.select(conditions, [first, "failed", "infeasible", "worse"], "contender").tolist()
    is_unfit = now.has_failed | now.is_infeasible
    order = now.forecast.cautious, is_unfit, ~now.are_left, places != now.leader
    ranks = np.argsort(np.lexsort([each[designs.numbers] for each in order])) + 1
    failed = calls.count(np.isnan(now.scores.values))
    return [
        Row(
            label,
            problem.by_name(race.points[k]),
            rank,
            int(now.made[k]),
            int(failed[k]),
            values[k],
            gaps[k],
            {name: each[k] for name, each in outputs.items()},
            [each[k] for each in verdicts],
            "contender" if status[k] == first and rank > 1 else status[k],
        )
        for label, k, rank in zip(
            designs.labels, designs.numbers.tolist(), ranks.tolist(), strict=True
        )
    ]


def _summaries(found: Bounds, sign: int = 1) -> list[Summary]:
    """A risk may have an open end. Without a standard error there is no interval."""
    ends = np.sort([sign * found.low, sign * found.high], axis=0) + 0.0
    ends[np.isinf(ends) & ~np.isfinite(found.error)] = np.nan
    table = np.vstack([sign * found.mean + 0.0, found.error, ends]).T.tolist()
    return [Summary(mean, error, (low, high)) for mean, error, low, high in table]


def _outputs(race: Race, made: DesignCalls) -> dict[str, list[Summary]]:
    (whole, outputs), found = made.whole(), {}
    for name in outputs.own_names(race.goal.text is None):
        calls = dataclasses.replace(whole, outputs=outputs.of((name,)))
        scores = scores_of(Goal((), name, name), name, race.points, calls)
        found[name] = _summaries(bounds(calls, scores, race.risk))
    return found


def _verdicts(race: Race, now: Standings) -> list[list[Verdict]]:
    """For each constraint, and then for each design."""
    goal, found = race.goal, []
    measured = dict(zip(goal.on_outputs, map(_summaries, now.slacks), strict=True))
    for constraint in goal.constraints:
        if (slacks := measured.get(constraint)) is None:
            known = goal.slack(constraint, race.points)
            known = -np.abs(known) if constraint.is_equality else known
            known = np.where(race.allowed, known.clip(0), known) + 0.0  # but for rounding
            slacks = [Summary(each, 0.0, (each, each)) for each in known.tolist()]
        found.append(
            [Verdict(constraint.text, s, ends, status_of_slack(*ends)) for s, _, ends in slacks]
        )
    return found


def _notes(race: Race, now: Standings, calls: Calls) -> list[str]:
    notes, count = [], int(now.valued[now.leader])
    if now.made[now.leader] < race.winners_calls and count > MISSED and now.is_beaten.any():
        notes.append(
            f"The best design has had {counted(count, 'call')}, so a bad day that comes less often "
            f"than once in {round(count / MISSED)} may not have shown. A larger budget would check."
        )
    scatter = np.abs(
        calls.outputs - np.transpose([*map(calls.mean, calls.outputs.T)])[calls.design]
    )
    if count > 1 and not np.nansum(scatter):
        notes.append(f"All replications of each design were equal. {NO_NOISE}")
    return notes
