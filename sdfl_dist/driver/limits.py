"""The budget and the time limit, and how much of them the final estimate gets."""

import math
import time

FINAL_SHARE = 0.04  # of the budget, for each of x and x0
FINAL_PER_ROOT = 1.5  # large runs need a smaller share for a useful error bar
FEWEST_PAIRS = 2  # an interval needs two
TIME_MARGIN = 1.5  # calls at the answer may be slower than those so far
CLOSING_SHARE = 0.02  # of the time, for jitter and for giving the workers back
UNTIMED_GUESS = 100  # fewest calls planned until a rate has been measured


def final_pairs(calls: int) -> int:
    """Replications of each of x and x0 in the final estimate of a run this long."""
    return max(FEWEST_PAIRS, math.ceil(min(FINAL_SHARE * calls, FINAL_PER_ROOT * calls**0.5)))


class Limits:
    """The clock starts when this is made. `spent` is always the calls made so far."""

    def __init__(self, budget: int | None, max_time: float | None, earlier: int = 0) -> None:
        self.budget = math.inf if budget is None else budget
        self.max_time = max_time
        seconds = math.inf if max_time is None else max_time
        self.deadline = time.monotonic() + (1 - CLOSING_SHARE) * seconds
        self._earlier = earlier  # calls before a resume, which say nothing of today's rate
        self._calls_began = time.monotonic()

    def start_calls(self) -> None:
        """Start-up is over, and must not count towards the rate of calls."""
        self._calls_began = time.monotonic()

    def plan(self, spent: int) -> int:
        """The calls that the search should count on in all.

        Given a budget, this ignores the clock, so a time limit that is not reached changes nothing.
        """
        return int(self.budget) if self.budget < math.inf else self.reachable(spent)

    def reachable(self, spent: int) -> int:
        """The calls that both limits allow in all, at the rate so far."""
        if self.deadline == math.inf:
            return int(self.budget)
        if spent <= self._earlier:
            guess = self._earlier + max(self._earlier, UNTIMED_GUESS)
            return int(self.budget) if self.budget < math.inf else guess
        more = max(self.deadline - time.monotonic(), 0) / self._seconds_per_call(spent)
        return int(min(self.budget, spent + more))

    def latest_start(self, calls: int, spent: int) -> float:
        """The last moment at which this many calls can start and still end in time."""
        if spent <= self._earlier:
            return self.deadline
        return self.deadline - TIME_MARGIN * calls * self._seconds_per_call(spent)

    def _seconds_per_call(self, spent: int) -> float:
        return max(time.monotonic() - self._calls_began, 1e-6) / (spent - self._earlier)
