"""The constraints that limit a chance, and those that a run is too short to confirm."""

from sdfl_dist.problem.calls.confirmation import MOST_SHARE, SHARE, ChanceLimit, chance_limit
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.utils.text import DERIVED

TOO_RARE = (
    '{} cannot confirm "{}". {} takes at least {:,} calls at the answer, and so {}. With fewer, it '
    "can be shown to be broken, but not to be met."
)


class ChanceLimits:
    """`plan` is the calls of the whole run."""

    def __init__(self, goal: Goal, seen: Experience, seeds: Seeds) -> None:
        self._seen, self._seeds = seen, seeds.half
        self._possible = [own for each in goal.on_outputs if (own := chance_limit(goal, each))]

    @property
    def all(self) -> list[ChanceLimit]:
        """Whose output has been 0 or 1 so far."""
        return [each for each in self._possible if self._seen.range_of(each.output).is_binary]

    def too_rare(self, plan: int) -> list[ChanceLimit]:
        most = min(MOST_SHARE * plan, self._seeds)
        return [each for each in self.all if each.fewest_calls > most]

    def fewest_calls(self, plan: int) -> int:
        """That confirm all the others, however safe the answer is."""
        too_rare = self.too_rare(plan)
        return max([0, *(each.fewest_calls for each in self.all if each not in too_rare)])

    def notes(self, plan: int) -> list[str]:
        found = []
        for each in self.too_rare(plan):
            calls, budget = each.fewest_calls, float(f"{each.fewest_calls / SHARE:.2g}")
            cause, remedy = f"A run of {plan:,} calls", f"a budget of about {budget:,.0f}"
            if calls > self._seeds:
                cause, remedy = "So few seeds", f"a max_seed of {2 * calls:,}"
            is_chance = each.output.startswith(DERIVED)
            reason = "That" if is_chance else f"If {each.output} is always 0 or 1, that"
            found.append(TOO_RARE.format(cause, each.text, reason, calls, remedy))
        return found
