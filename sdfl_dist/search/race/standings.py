"""Where a race stands. It follows from the calls alone, so a design that is out may come back.

The true best is dropped only if one of its bounds fails: that on a constraint, or that against one
of the other designs. The risk is shared among those.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.goals.expressions import Expression, combined, risks_in
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.search.race import risks
from sdfl_dist.search.race.bounds import Bounds, Scores, bounds, difference, scores_of
from sdfl_dist.search.race.calls import Calls
from sdfl_dist.search.race.constants import (
    BAD_DAY,
    FAILURES,
    FEWEST_SHARES,
    OUTLIER,
    PROBABLY,
    RISK_WINNERS_CALLS,
    ROUNDING,
    UNSEEN,
    WINNERS_CALLS,
)
from sdfl_dist.search.race.forecasts import Forecast, forecast
from sdfl_dist.utils.arrays import Counts, Flags, Floats


class Standings(NamedTuple):
    """Arrays have an entry for each design. Values are signed so that lower is better."""

    leader: int | None  # None while no design that is left has a value
    made: Counts
    valued: Counts  # those calls that gave a value
    scores: Scores
    forecast: Forecast
    behind: Bounds  # the leader, on the seeds that both have had
    slacks: list[Bounds]  # of the constraints on outputs
    has_failed: Flags
    is_infeasible: Flags
    is_feasible: Flags  # beyond doubt, as is the last
    is_beaten: Flags
    is_open: Flags  # it may yet be better than the leader by more than the tolerance

    @property
    def are_left(self) -> Flags:
        return ~(self.has_failed | self.is_infeasible | self.is_beaten)

    @property
    def is_decided(self) -> bool:
        return not self.is_open.any()


@dataclass(frozen=True)
class Race:
    goal: Goal
    sign: int
    points: Floats  # a row for each design
    allowed: Flags  # by the constraints on the variables
    tolerance: float = 0.0
    confidence: float = 0.95

    @property
    def risk(self) -> float:
        """Of one side of one bound."""
        rivals = int(self.allowed.sum()) - 1
        return (1 - self.confidence) / max(rivals + len(self.goal.on_outputs), FEWEST_SHARES)

    @property
    def winners_calls(self) -> int:
        weighs_rare_days = any(each.function != "quantile" for each in self.goal.risks)
        return RISK_WINNERS_CALLS if weighs_rare_days else WINNERS_CALLS

    @np.errstate(all="ignore")  # of designs without a value
    def standings(self, calls: Calls) -> Standings:
        scores = self._scores(combined(float(self.sign), "*", self.goal.objective), calls)
        count, slacks = calls.count(~np.isnan(scores.values)), self._slacks(calls)
        has_failed = (count == 0) & (calls.made >= FAILURES)
        is_infeasible = ~self.allowed | np.any([each.high < 0 for each in slacks], axis=0)
        is_feasible = self.allowed & np.all([each.low >= 0 for each in slacks], axis=0)
        may_lead, is_beaten = ~is_infeasible & (count > 0), np.zeros(calls.designs, bool)

        def beats_others(design: int) -> Bounds:
            behind = self._behind(calls, scores, design)
            is_beaten[:] |= (behind.low > 0) & is_feasible[design]
            return behind

        by_calls = np.lexsort((calls.mean(scores.values), -count))
        guess = forecast(calls, scores, int(by_calls[0]))
        if scores.reaches:
            guess = risks.forecast(self.goal, self.sign, self.points, calls, scores, guess)
        for design in by_calls[(may_lead & is_feasible)[by_calls]][:1].tolist():
            beats_others(design)
        ranked = np.lexsort((guess.cautious, _doubts(slacks, calls.designs)))
        leaders = ranked[(may_lead & ~is_beaten)[ranked]].tolist()
        behind = beats_others(leaders[0] if leaders else 0)
        if leaders and not is_feasible[leaders[0]]:  # it can drop no one, but a safer design can
            for design in [each for each in leaders if is_feasible[each]][:1]:
                beats_others(design)

        is_open = ~(has_failed | is_infeasible | is_beaten) & (behind.low < -self.tolerance)
        leader = leaders[0] if leaders else None
        if leader is not None:
            is_open[leader], is_beaten[leader] = not is_feasible[leader], False
        flags = has_failed, is_infeasible, is_feasible, is_beaten, is_open
        return Standings(leader, calls.made, count, scores, guess, behind, slacks, *flags)

    def _scores(self, expression: Expression, calls: Calls) -> Scores:
        if risks_in(expression):
            return risks.scores(self.goal, expression, self.points, calls, self.risk)
        return scores_of(self.goal, expression, self.points, calls)

    def _slacks(self, calls: Calls) -> list[Bounds]:
        found = []
        for expression in (each.expression or 0.0 for each in self.goal.on_outputs):
            scores = self._scores(expression, calls)
            rounding = self.goal.rounding(expression, self.points[calls.design], calls.outputs)
            values = np.where(np.abs(scores.values) <= rounding, 0, scores.values)
            found.append(bounds(calls, scores._replace(values=values), self.risk))
        return found

    def _behind(self, calls: Calls, scores: Scores, leader: int) -> Bounds:
        if scores.reaches:
            return risks.behind(calls, scores, leader)
        own = calls.of_design(leader, scores.values)
        gaps = difference(scores.values, own[calls.replication])
        jumps = np.maximum(scores.jumps, scores.jumps[leader])
        paired = Scores(gaps, jumps, np.hypot(scores.bends, scores.bends[leader]))
        missed = _others_bad_day(calls, scores.values, leader) / max(calls.made[leader], 1)
        hidden = _later_surprises(own, calls.made) + UNSEEN * missed**2 * calls.made
        return bounds(calls, paired, self.risk, hidden)


def _doubts(slacks: list[Bounds], designs: int) -> Floats:
    """0 for a design that probably meets the constraints, and 1 for one that seems to.

    Any other has more, by the standard errors that it lacks.
    """
    is_probable = [each.mean >= PROBABLY * (each.mean - each.low) for each in slacks]
    lacking = (-room_in_errors(slacks, designs)).clip(0, 1e300)
    return np.where(np.all(is_probable, axis=0), 0, 1 + lacking)


def room_in_errors(slacks: list[Bounds], designs: int) -> Floats:
    """Under the tightest constraint. One call says no more than which side it is on."""
    rooms = [np.full(designs, np.inf)]
    for each in slacks:
        room = np.where((each.mean == 0) & (each.error == 0), np.inf, each.mean / each.error)
        rooms.append(np.where(each.calls > 1, room, np.sign(np.nan_to_num(each.mean))))
    return np.asarray(np.min(rooms, axis=0))


def _others_bad_day(calls: Calls, values: Floats, leader: int) -> float:
    """The size of one that designs like the leader have had, if it has not.

    Among many such designs, the leader is the one that has been spared so far.
    """
    medians = calls.median(values)
    rises = values - medians[calls.design]
    spread = 1.5 * calls.median(np.abs(rises))[leader]
    is_alike = np.abs(medians - medians[leader]) <= OUTLIER * spread
    is_bad = (rises > BAD_DAY * spread) & is_alike[calls.design]
    if not is_bad.any():
        return 0.0
    size = float(np.median(rises[is_bad]))
    return 0.0 if (rises[calls.design == leader] > size / 2).any() else size


def _later_surprises(leaders: Floats, made: Counts) -> Floats:
    """The variance of the leader's outliers that are far beyond all on a design's own seeds.

    Those seeds cannot say whether that design would have had them too.
    """
    if np.isnan(leaders).all():
        return np.zeros(made.size)
    away = np.abs(leaders - np.nanmedian(leaders))
    spread = 1.5 * np.nanmedian(away) + ROUNDING * np.nanmax(np.abs(leaders))
    largest = np.append(0, np.fmax.accumulate(np.nan_to_num(away)))[made.clip(max=away.size)]
    limits, places = np.unique(np.maximum(OUTLIER * spread, 2 * largest), return_inverse=True)
    return np.asarray(np.nanmean((away - limits[:, None]).clip(0) ** 2, axis=1)[places])
