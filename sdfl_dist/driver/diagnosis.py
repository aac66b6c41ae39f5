"""Finds out why a simulator gives no values: it has stopped working, or takes no large seeds.

A lost licence server or a deleted data file fails every call, also at the iterate, where calls
worked before. A wall or bad luck does not.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.errors import InputError, SimulatorBroken, warn
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.counts import CallCounts
from sdfl_dist.results.running.seed_check import LOOKS
from sdfl_dist.results.running.state import RunState, Tally
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.simulators.calls import CRASHED, OUT_OF_MEMORY, TIMED_OUT, Call
from sdfl_dist.simulators.outputs import LACKING
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.text import VALUE, listed

SUSPICIOUS, CERTAIN = 0.02, 1e-6  # chances of bad luck
LOWEST_RATE = 0.1  # so that suspicion takes at least two seeds, and certainty seven
SMALL_SEEDS = (1, 2, 3)
OF_SIZE = re.compile(r"seed|overflow|too (?:large|big)|range|between|bounds|\d{7}", re.IGNORECASE)


class Outages:
    def __init__(self, state: RunState) -> None:
        self._state, self._counts = state, state.counts
        self._before, self._warned_of_seeds = self._tally, False

    @property
    def is_suspected(self) -> bool:
        return bool(self._counts.outage_seeds) and self._chance() < SUSPICIOUS

    def watch(self, replications: int) -> None:
        """After a sweep. Once an outage is certain, it counts afresh."""
        counts, before, now = self._counts, self._before, self._tally
        self._before, calls, failures = (
            now,
            now.calls - before.calls,
            now.failures - before.failures,
        )
        if failures:
            self.warn_of_large_seeds()
        if calls == failures:
            counts.outage_seeds += replications if calls else 0
            counts.outage_calls += calls
            if self._chance() >= CERTAIN:
                return
        counts.outage_seeds = counts.outage_calls = 0
        if calls == failures:
            raise SimulatorBroken

    def skip(self) -> None:
        """The calls since the last sweep belong to none."""
        self._before = self._tally

    def warn_of_large_seeds(self) -> None:
        if not self._warned_of_seeds and (notes := self._counts.seed_sizes.notes(LOOKS)):
            self._warned_of_seeds = True
            warn(notes[0])

    @property
    def _tally(self) -> Tally:
        state, counts = self._state, self._counts
        return Tally(counts.nfev, counts.nfail) if state.overlap == "free" else state.heard

    def _chance(self) -> float:
        """That so many seeds in a row fail at the run's usual rate. One seed may fail anywhere."""
        (calls, failures), down = self._tally, self._counts.outage_calls
        usual = (failures - down) / max(calls - down, 1)
        return max(usual, LOWEST_RATE) ** self._counts.outage_seeds


def require_defined(problem: Problem, at_x0: Replications) -> None:
    """Refuses a goal that has no value at the outputs' means there, nor for any single call."""
    goal = problem.goal
    if not len(calls := at_x0.of(goal.outputs)[at_x0.worked]):
        return
    calls = goal.as_means(calls)
    rows = np.vstack([(calls / len(calls)).sum(axis=0), calls])
    aims = [own[:2] for own in goal.objectives] or [(goal.text or VALUE, goal.objective)]
    parts = [(f'objective "{text}"', expression) for text, expression in aims]
    parts += [(f'The constraint "{each.text}"', each.expression or 0.0) for each in goal.on_outputs]
    for subject, expression in parts:
        if not np.isfinite(goal.evaluate(expression, problem.x0, rows)).any():
            fault = "overflows" if goal.overflows(expression, problem.x0, rows) else "is undefined"
            pairs = zip(goal.symbols, rows[0], strict=True)
            means = listed([f"{name or VALUE} is about {mean:.4g}" for name, mean in pairs])
            raise InputError(
                f"{subject} {fault} at the start, where {means}. Start where it has a value, or "
                "write it without the part that fails there, as a <= 0.9 * b for a / b <= 0.9."
            )


@contextmanager
def explaining(
    simulator: Simulator, runner: Runner, context: Context, goal: Goal
) -> Iterator[None]:
    """Under a low limit on the seed every first call fails, so small seeds get a try."""
    try:
        yield
    except SimulatorBroken as broken:
        counts, hint = context.state.counts, ""
        has_calls = context.limits.budget - counts.nfev >= len(SMALL_SEEDS)
        if has_calls and _works_on_small_seeds(simulator, runner, counts):
            hint = "It works with the seeds 1, 2 and 3. If it takes no large seeds, set max_seed."
        raise counts.error(simulator, goal, hint, broken.is_at_start) from None


def _works_on_small_seeds(simulator: Simulator, runner: Runner, counts: CallCounts) -> bool:
    if counts.any_success or not counts.first_failure or not simulator.takes_seed:
        return False
    first, failure = counts.first_failure
    if failure.reason.startswith(LACKING):
        return False
    if failure.is_bug or failure.reason in (CRASHED, OUT_OF_MEMORY, TIMED_OUT):
        return False
    if simulator.is_python and not OF_SIZE.search(failure.cause):  # an exception says what it is
        return False
    runner.offer(None, iter(()))
    for seed in SMALL_SEEDS:
        runner.submit([Call(counts.next_id + seed, first.point, seed)])
        while not (finished := [o for call, o in runner.collect(0.5) if call.id > counts.next_id]):
            pass
        if finished[0].failure:
            return False
    return True
