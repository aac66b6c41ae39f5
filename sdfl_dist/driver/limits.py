"""The budget and the time limit, and how much of them the final estimate gets."""

import math
import time

FINAL_SHARE = 0.04  # of the budget, for each of x and x0
FINAL_PER_ROOT = 1.5  # large runs need a smaller share for a useful error bar
OPENING_CALLS = 4  # if this many fail at x0, the simulator is taken to be broken
FEWEST_PAIRS = 2  # an interval needs two
TIME_MARGIN = 1.5  # calls at the answer may be slower than those so far
CLOSING_SHARE = 0.02  # of the time, for jitter and for giving the workers back
PLAN_SLACK = 0.1  # of the calls that are left
UNTIMED_GUESS = 100  # fewest calls planned until a rate has been measured


def final_pairs(calls: int) -> int:
    """Replications of each of x and x0 in the final estimate of a run this long."""
    return max(FEWEST_PAIRS, math.ceil(min(FINAL_SHARE * calls, FINAL_PER_ROOT * calls**0.5)))


def turns(calls: int, workers: int) -> int:
    """The calls that the busiest worker makes of a batch. Fewer than workers take no less time."""
    return -(-calls // workers)


def opening_calls(plan: int) -> int:
    """At x0, before the search, if they work."""
    return min(OPENING_CALLS, final_pairs(plan), plan)


class Limits:
    """The clock starts when this is made. `spent` is always the calls made so far."""

    def __init__(self, budget: int | None, max_time: float | None, earlier: int = 0) -> None:
        self.budget = math.inf if budget is None else budget
        self.max_time = max_time
        seconds = math.inf if max_time is None else max_time
        self.deadline = time.monotonic() + (1 - CLOSING_SHARE) * seconds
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

    def seconds_for(self, calls: int) -> float:
        """How long a batch will take; 0 until one has been timed."""
        if not self._turns:
            return 0.0
        return turns(calls, self._workers) * (time.monotonic() - self._calls_began) / self._turns

    def latest_start(self, calls: int) -> float:
        """The last moment at which this many calls can start and still end in time."""
        return self.deadline - TIME_MARGIN * self.seconds_for(calls)

    def _seconds_per_call(self, spent: int) -> float:
        return max(time.monotonic() - self._calls_began, 1e-6) / (spent - self._earlier)
