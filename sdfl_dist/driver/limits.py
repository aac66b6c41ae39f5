"""The budget and the time limit, and whether a round still fits them."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import fmean

from sdfl_dist.problem.calls.budget import final_pairs, turns
from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.state import RunState

TIME_MARGIN = 1.5  # calls at the answer may be slower than those so far
CLOSING_SHARE = 0.02  # of the time, for jitter and for giving the workers back
PLAN_SLACK = 0.1  # of the calls that are left
UNTIMED_GUESS = 100  # fewest calls planned until a rate has been measured

OUT_OF_CALLS, OUT_OF_TIME = "The budget is spent.", "The time limit was reached."
BY_TIMING = (
    "With free overlap the search hears of each call as it ends, so the result depends on timing, "
    "and the same seed may not repeat this run."
)


class Stop(Exception):
    """The search is over, and the final estimate comes next."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


def clock() -> float:
    return time.monotonic()


@dataclass
class Limits:
    """As given now. `spent` is always the calls made so far, and those that are out."""

    calls: int | None
    max_time: float | None = None
    batch: int | None = None  # None keeps the run's own, as it does for the overlap
    overlap: Overlap | None = None
    earlier: int = 0  # calls before a resume, which say nothing of today's rate
    began: float = field(default_factory=clock)
    confirm: bool = False

    def __post_init__(self) -> None:
        self.budget = math.inf if self.calls is None else self.calls
        self.deadline = self.began + (1 - CLOSING_SHARE) * (self.max_time or math.inf)
        self._calls_began = self._last_end = self.began
        self._rounds: dict[range, int] = {}  # the calls of those that are out
        self._turns, self._workers = 0, 1
        self._last_calls: deque[float] = deque(maxlen=8)  # the lengths of those that ended a round

    def apply_to(self, state: RunState) -> None:
        """A new plan costs a checkpoint, so one from the clock stands while it is nearly right."""
        spent = state.spent
        new = self.plan(spent)
        if self.calls is not None or abs(new - state.plan) > PLAN_SLACK * (new - spent):
            state.plan = new
        state.budget, state.max_time, state.confirm = self.calls, self.max_time, self.confirm
        state.batch = self.batch or state.batch
        state.overlap = state.overlap if self.overlap is None else self.overlap
        if state.overlap == "free" and state.status is None:
            state.note(BY_TIMING)

    def begin_round(self, ids: range, calls: int) -> None:
        if not (self._turns or self._rounds):  # start-up and a replay say nothing of the rate
            self._calls_began = clock()
        self._rounds[ids] = calls

    def end_round(self, ids: range, workers: int, last_call: float = 0.0) -> None:
        if calls := self._rounds.pop(ids, 0):
            self._turns, self._workers = self._turns + turns(calls, workers), workers
            self._last_end = clock()
            self._last_calls.append(last_call)

    def reached(self, spent: int) -> Stop:
        if spent >= self.budget or self.max_time is None:
            return Stop(Status.BUDGET, OUT_OF_CALLS)
        return Stop(Status.TIME, OUT_OF_TIME)

    def plan(self, spent: int) -> int:
        """The calls that the search should count on in all.

        Given a budget, this ignores the clock, so a time limit that is not reached changes nothing.
        """
        return int(self.budget) if self.budget < math.inf else self.reachable(spent)

    def reachable(self, spent: int) -> int:
        """The calls that both limits allow in all, at the rate so far."""
        if self.deadline == math.inf:
            return int(self.budget)
        if (made := spent - self.earlier - self._out) <= 0:
            guess = self.earlier + max(self.earlier, UNTIMED_GUESS)
            return int(self.budget) if self.budget < math.inf else guess
        rate = made / max(clock() - self._calls_began, 1e-6)
        more = max(self.deadline - clock(), 0) * rate
        return int(min(self.budget, spent + max(more - self._out / 2, 0)))

    def admit(self, cost: int, spent: int, held_back: Callable[[int], int]) -> float:
        """The seconds to leave after a round, if it fits. `held_back` takes a run's length."""
        left = self.budget - spent - held_back(self.plan(spent))
        if cost > left:
            too_large = (
                f"The next batch would cost {cost:,} calls, more than the {left:,} left in the "
                "budget."
            )
            is_spent = left <= final_pairs(self.plan(spent))
            raise Stop(Status.BUDGET, OUT_OF_CALLS if is_spent else too_large)
        reserve, seconds = held_back(self.reachable(spent)), self.deadline - clock()
        if self._seconds_for(cost + self._out // 2) + self._seconds_for(reserve) > seconds:
            too_long = f"The next batch, of {cost:,} calls, would not end within the time limit."
            raise Stop(Status.TIME, too_long if cost > reserve else OUT_OF_TIME)
        after = self.time_to_leave(reserve)
        if self._seconds_for(1) >= seconds - after:  # not one of its calls would end
            raise Stop(Status.TIME, OUT_OF_TIME)
        return after

    def time_to_leave(self, calls: int) -> float:
        return TIME_MARGIN * self._seconds_for(calls) if calls else 0.0

    @property
    def _out(self) -> int:
        return sum(self._rounds.values())

    def _seconds_for(self, calls: int) -> float:
        """How long a round will take; 0 until one has been timed."""
        if not self._turns:
            return 0.0
        if not self._rounds:
            return turns(calls, self._workers) * (clock() - self._calls_began) / self._turns
        # Rounds that overlap hide the wait for their last call, which a lone one has.
        turn = (self._last_end - self._calls_began) / self._turns
        return (turns(calls, self._workers) - 1) * turn + max(turn, fmean(self._last_calls))
