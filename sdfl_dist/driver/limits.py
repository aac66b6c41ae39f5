"""The budget and the time limit, and how much of them the final estimate gets."""

import math
import time
from collections.abc import Callable

from sdfl_dist.results.result import Status

FINAL_SHARE = 0.04  # of the budget, for each of x and x0
FINAL_PER_ROOT = 1.5  # large runs need a smaller share for a useful error bar
SMALL_SHARE, SMALL_PER_ROOT = 0.06, 0.6  # small ones a larger, to see any skew
OPENING_CALLS = 4  # if this many fail at x0, the simulator is taken to be broken
FEWEST_PAIRS = 2  # an interval needs two
TIME_MARGIN = 1.5  # calls at the answer may be slower than those so far
CLOSING_SHARE = 0.02  # of the time, for jitter and for giving the workers back
PLAN_SLACK = 0.1  # of the calls that are left
UNTIMED_GUESS = 100  # fewest calls planned until a rate has been measured
DEFAULT_CALLS_PER_VARIABLE = 500

OUT_OF_CALLS, OUT_OF_TIME = "The budget is spent.", "The time limit was reached."


class Stop(Exception):
    """The search is over, and the final estimate comes next."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


def clock() -> float:
    return time.monotonic()


def default_budget(variables: int) -> int:
    return DEFAULT_CALLS_PER_VARIABLE * (variables + 1)


def final_pairs(calls: int) -> int:
    """Replications of each of x and x0 in the final estimate of a run this long."""
    pairs = max(FINAL_SHARE * calls, min(SMALL_SHARE * calls, SMALL_PER_ROOT * calls**0.5))
    return max(FEWEST_PAIRS, math.ceil(min(pairs, FINAL_PER_ROOT * calls**0.5) - 1e-9))


def turns(calls: int, workers: int) -> int:
    """The calls that the busiest worker makes of a batch. Fewer than workers take no less time."""
    return -(-calls // workers)


def opening_calls(plan: int) -> int:
    """At x0, before the search, if they work."""
    return min(OPENING_CALLS, final_pairs(plan), plan)


class Limits:
    """The clock starts at `began`, or else now. `spent` is always the calls made so far."""

    def __init__(
        self, budget: int | None, max_time: float | None, earlier: int = 0, began: float = 0.0
    ) -> None:
        self.budget = math.inf if budget is None else budget
        self.max_time = max_time
        seconds = math.inf if max_time is None else max_time
        self.deadline = (began or time.monotonic()) + (1 - CLOSING_SHARE) * seconds
        self._earlier = earlier  # calls before a resume, which say nothing of today's rate
        self._calls_began = time.monotonic()
        self._turns, self._workers = 0, 1

    def start_calls(self) -> None:
        """Start-up or a replay is over, and must not count towards the rate of calls."""
        if not self._turns:
            self._calls_began = time.monotonic()

    def count_batch(self, calls: int, workers: int) -> None:
        self._turns, self._workers = self._turns + turns(calls, workers), workers

    def plan(self, spent: int) -> int:
        """The calls that the search should count on in all.

        Given a budget, this ignores the clock, so a time limit that is not reached changes nothing.
        """
        return int(self.budget) if self.budget < math.inf else self.reachable(spent)

    def replan(self, plan: int, spent: int) -> int:
        """A new plan costs a checkpoint, so one from the clock stands while it is nearly right."""
        new = self.plan(spent)
        is_near = self.budget == math.inf and abs(new - plan) <= PLAN_SLACK * (new - spent)
        return plan if is_near else new

    def reachable(self, spent: int) -> int:
        """The calls that both limits allow in all, at the rate so far."""
        if self.deadline == math.inf:
            return int(self.budget)
        if spent <= self._earlier:
            guess = self._earlier + max(self._earlier, UNTIMED_GUESS)
            return int(self.budget) if self.budget < math.inf else guess
        more = max(self.deadline - time.monotonic(), 0) / self._seconds_per_call(spent)
        return int(min(self.budget, spent + more))

    def admit(self, cost: int, spent: int, held_back: Callable[[int], int]) -> float:
        """The deadline for a round, if it fits. `held_back` is for a run of a given length."""
        left = self.budget - spent - held_back(self.plan(spent))
        if cost > left:
            too_large = (
                f"The next batch would cost {cost:,} calls, more than the {left:,} left in the "
                "budget."
            )
            is_spent = left <= final_pairs(self.plan(spent))
            raise Stop(Status.BUDGET, OUT_OF_CALLS if is_spent else too_large)
        reserve, now = held_back(self.reachable(spent)), time.monotonic()
        if now + self._seconds_for(cost) + self._seconds_for(reserve) > self.deadline:
            too_long = f"The next batch, of {cost:,} calls, would not end within the time limit."
            raise Stop(Status.TIME, too_long if cost > reserve else OUT_OF_TIME)
        deadline = self.deadline - TIME_MARGIN * self._seconds_for(reserve)
        if now + self._seconds_for(1) >= deadline:  # not one of its calls would end
            raise Stop(Status.TIME, OUT_OF_TIME)
        return deadline

    def _seconds_for(self, calls: int) -> float:
        """How long a batch will take; 0 until one has been timed."""
        if not self._turns:
            return 0.0
        return turns(calls, self._workers) * (time.monotonic() - self._calls_began) / self._turns

    def _seconds_per_call(self, spent: int) -> float:
        return max(time.monotonic() - self._calls_began, 1e-6) / (spent - self._earlier)
