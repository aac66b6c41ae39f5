"""The calls that the final estimate needs for this goal, and what a run is too short to measure."""

import math

from sdfl_dist.problem.calls.budget import FEWEST_PAIRS, final_pairs
from sdfl_dist.problem.calls.confirmation import MOST_SHARE, SHARE, TAIL, tail_of
from sdfl_dist.problem.goals.expressions import Statistic, risks_in
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.goals.risk import fewest_calls

RISK_SHARE = 0.15  # of the budget at least, since few of the calls say anything of the tail
EQUAL_SHARE = 0.16  # x0 gets as many calls as the answer, if that is no more of the budget
CURVE_SHARE, CURVE_PER_ROOT = 0.2, 5.0  # of the budget, for all the points of a trade-off
CONFIRMED_CURVE_SHARE = 0.35  # the same, where each point must be shown to meet constraints

TOO_FEW = (
    "{cause} cannot put {end} limit on {statistic}. That takes at least {calls:,} calls {where}"
    "{remedy}. With fewer, the interval is open on that side, and the figure itself is probably "
    "too {way}."
)


class FinalCalls:
    """`plan` is the calls of the whole run, and `seeds` those that the final estimate may use."""

    def __init__(self, goal: Goal, seeds: int, confirm: bool = True) -> None:
        self._goal, self._seeds = goal, seeds
        self._confirms_curve = bool(confirm and goal.objectives and goal.on_outputs)
        self._of_aims = {each: fewest_calls(each, TAIL) for each in risks_in(*goal.aims)}
        limited = risks_in(*(each.expression or 0.0 for each in goal.on_outputs))
        tail = tail_of(1) if confirm and not goal.objectives else TAIL
        self._of_limits = {each: fewest_calls(each, tail) for each in limited}

    def at_answer(self, plan: int) -> int:
        """Or at each point of a trade-off."""
        calls, points = self._usual(plan), self._goal.points
        if self._of_aims:
            calls = max(calls, self._fewest(self._of_aims, plan), int(RISK_SHARE * plan / points))
        return max(calls, self.to_confirm(plan) * self._confirms_curve)

    def at_x0(self, plan: int) -> int:
        calls = self.at_answer(plan)
        return calls if calls <= EQUAL_SHARE * plan else self._usual(plan)

    def beside_x0(self, plan: int) -> int:
        return self._goal.points * self.at_answer(plan)

    def to_confirm(self, plan: int) -> int:
        """The fewest that can confirm the limits on risks."""
        return self._fewest(self._of_limits, plan)

    def notes(self, plan: int) -> list[str]:
        found, points = [], self._goal.points
        for statistic, calls in (self._of_aims | self._of_limits).items():
            if self._fits(calls, plan):
                continue
            budget = float(f"{points * calls / SHARE:.2g}")
            cause, remedy = f"A run of {plan:,} calls", f"a budget of about {budget:,.0f}"
            if calls > self._seeds:
                cause, remedy = "So few seeds", f"a max_seed of {2 * calls:,}"
            where = "at the answer" if points == 1 else f"at each of the {points} points"
            found.append(too_few(cause, statistic, calls, where, f", and so {remedy}"))
        return found

    def _usual(self, plan: int) -> int:
        if not self._goal.objectives:
            return final_pairs(plan)
        calls = min(CURVE_SHARE * plan, CURVE_PER_ROOT * math.sqrt(plan))
        calls = CONFIRMED_CURVE_SHARE * plan if self._confirms_curve else calls
        return max(FEWEST_PAIRS, round(calls / (self._goal.points + 1)))

    def _fewest(self, risks: dict[Statistic, int], plan: int) -> int:
        return max((calls for calls in risks.values() if self._fits(calls, plan)), default=0)

    def _fits(self, calls: int, plan: int) -> bool:
        return calls <= min(MOST_SHARE * plan / self._goal.points, self._seeds)


def too_few(cause: str, statistic: Statistic, calls: int, where: str, remedy: str = "") -> str:
    end, way = ("an upper", "low") if statistic.way > 0 else ("a lower", "high")
    return TOO_FEW.format(
        cause=cause, end=end, statistic=statistic, calls=calls, where=where, remedy=remedy, way=way
    )
