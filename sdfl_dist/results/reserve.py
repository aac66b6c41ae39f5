"""The calls that a run keeps for confirming its answer, and the limits that none could confirm."""

import math

from sdfl_dist.problem.confirmation import (
    LATE_SHARE,
    MOST_SHARE,
    SHARE,
    ChanceLimit,
    chance_limit,
)
from sdfl_dist.problem.goal import Goal
from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.results.statistics.experience import Experience

TOO_RARE = (
    '{} cannot confirm "{}". If {} is always 0 or 1, that takes at least {:,} '
    "calls at the answer, and so {}. With fewer, it can be shown to be broken, but not to "
    "be met."
)


class Reserve:
    """`plan` is the calls of the whole run."""

    def __init__(self, goal: Goal, seen: Experience, seeds: Seeds) -> None:
        self._goal, self._seen, self._seeds = goal, seen, seeds.half
        self._limits = [own for each in goal.on_outputs if (own := chance_limit(goal, each))]

    @property
    def is_needed(self) -> bool:
        names = [
            name for each in self._goal.on_outputs for name in each.outputs(self._goal.variables)
        ]
        return self._seen.shows_noise(names) or bool(self._chances)

    def most(self, plan: int, since: int) -> int:
        """For a constraint that binds, and has been near from that many calls on."""
        calls = int(min(SHARE * plan, LATE_SHARE * (plan - since), self._seeds))
        return max(calls, self.fewest(plan))

    def fewest(self, plan: int) -> int:
        """However safe the answer is."""
        too_rare = self.too_rare(plan)
        return max([0, *(each.fewest_calls for each in self._chances if each not in too_rare)])

    def too_rare(self, plan: int) -> list[ChanceLimit]:
        most = min(MOST_SHARE * plan, self._seeds)
        return [each for each in self._chances if each.fewest_calls > most]

    def notes(self, plan: int) -> list[str]:
        found = []
        for each in self.too_rare(plan):
            calls, budget = each.fewest_calls, math.ceil(each.fewest_calls / SHARE)
            cause, remedy = (
                f"A run of {plan:,} calls",
                f"a budget of about {float(f'{budget:.2g}'):,.0f}",
            )
            if calls > self._seeds:
                cause, remedy = "So few seeds", f"a max_seed of {2 * calls:,}"
            found.append(TOO_RARE.format(cause, each.text, each.output, calls, remedy))
        return found

    @property
    def _chances(self) -> list[ChanceLimit]:
        return [each for each in self._limits if self._seen.range_of(each.output).is_binary]
