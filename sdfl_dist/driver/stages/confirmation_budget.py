"""The calls that the search leaves for the confirmation."""

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.tries import owed_at_x0
from sdfl_dist.errors import warn
from sdfl_dist.problem.calls.budget import final_pairs
from sdfl_dist.problem.calls.confirmation import LATE_SHARE, SHARE
from sdfl_dist.problem.goals.goal import column_of
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.chances import ChanceLimits
from sdfl_dist.results.result import Status

FAR = 0.5  # a search that needs less of the most calls is far from its constraints


class ConfirmationBudget:
    """`plan` is the calls of the whole run, and `need` is the search's."""

    def __init__(self, context: Context, problem: Problem) -> None:
        self._seeds, self._limits, self._state, *_ = context
        self._problem, goal = problem, problem.goal
        self._chances = ChanceLimits(goal, self._state.experience, self._seeds)
        self._final = context.final_calls(goal)
        limited = (name for each in goal.on_outputs for name in each.outputs(goal.variables))
        self._outputs = list(map(column_of, limited))

    @property
    def is_wanted(self) -> bool:
        is_noisy = self._state.experience.shows_noise(self._outputs) or bool(self._chances.all)
        return self._state.confirm and is_noisy

    def warn_if_too_small(self) -> None:
        state = self._state
        if state.confirm and state.budget and not (state.nit or self._problem.goal.objectives):
            for note in self._chances.notes(state.budget):
                warn(note)

    def watch(self, need: float) -> None:
        if need < FAR:
            self._state.confirmation.since = self._state.spent

    def most(self, plan: int) -> int:
        """For a constraint that binds."""
        if not self.is_wanted:
            return 0
        if self._problem.goal.objectives:
            return self._final.at_answer(plan)
        late = LATE_SHARE * (plan - self._state.confirmation.since)
        return max(int(min(SHARE * plan, late, self._seeds.half)), self._fewest(plan))

    def beyond_final_estimate(self, plan: int, need: float) -> int:
        if not self.is_wanted:
            return 0
        calls = max(int(need * self.most(plan)), self._fewest(plan))
        return max(calls - self._final.at_answer(plan), 0)

    def after_search(self, status: Status) -> int:
        """0 if a plain final estimate is to follow."""
        state, total = self._state, self._limits.reachable(self._state.spent)
        if not self.is_wanted or status == Status.UNBOUNDED or self._problem.goal.objectives:
            return 0
        calls = total - state.spent - owed_at_x0(self._problem, state, self._final)
        if status not in (Status.BUDGET, Status.TIME):  # in proportion to the search that was made
            usual = max(int(SHARE / (1 - SHARE) * state.spent), self._final.at_answer(total))
            calls = min(calls, max(usual, self._fewest(total)))
        calls = min(calls, self._seeds.half - state.at_x0.size)
        return calls if calls >= final_pairs(total) else 0

    def _fewest(self, plan: int) -> int:
        if self._problem.goal.objectives:  # its points have the final estimate's calls alone
            return 0
        return max(self._chances.fewest_calls(plan), self._final.to_confirm(plan))
