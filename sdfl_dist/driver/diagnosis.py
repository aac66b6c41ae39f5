"""Finds out why a simulator gives no values: it has stopped working, or takes no large seeds.

A lost licence server or a deleted data file fails every call, also at the iterate, where calls
worked before. A wall or bad luck does not.
"""

import math
import re

import numpy as np

from sdfl_dist.errors import InputError, SimulatorError
from sdfl_dist.problem.goal import Goal
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.counts import CallCounts
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.simulators.calls import CRASHED, OUT_OF_MEMORY, TIMED_OUT, Call
from sdfl_dist.simulators.outputs import LACKING
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.text import listed

SUSPICIOUS, CERTAIN = 0.02, 1e-6  # chances of bad luck
LOWEST_RATE = 0.1  # so that suspicion takes at least two seeds, and certainty seven
SMALL_SEEDS = (1, 2, 3)
OF_SIZE = re.compile(r"seed|overflow|too (?:large|big)|range|between|bounds|\d{7}", re.IGNORECASE)


def outage_is_suspected(counts: CallCounts) -> bool:
    return _chance(counts) < SUSPICIOUS


def outage_is_certain(counts: CallCounts, nfev: int, nfail: int, replications: int) -> bool:
    """After a sweep that began with these counts. Once it is certain, it counts afresh."""
    certain = False
    if counts.nfev - nfev == counts.nfail - nfail:
        counts.outage_seeds += replications
        counts.outage_calls += counts.nfev - nfev
        if not (certain := _chance(counts) < CERTAIN):
            return False
    counts.outage_seeds = counts.outage_calls = 0
    return certain


def _chance(counts: CallCounts) -> float:
    """That so many seeds in a row fail at the run's usual rate. One seed may fail anywhere."""
    usual = (counts.nfail - counts.outage_calls) / max(counts.nfev - counts.outage_calls, 1)
    return max(usual, LOWEST_RATE) ** counts.outage_seeds


def require_defined(problem: Problem, at_x0: Replications) -> None:
    """Refuses a goal that has no value at the outputs' means there, nor for any single call."""
    goal = problem.goal
    if not len(calls := at_x0.of(goal.outputs)[at_x0.worked]):
        return
    rows = np.vstack([(calls / len(calls)).sum(axis=0), calls])
    parts = [(f'objective "{goal.text}"', goal.objective)]
    parts += [(f'The constraint "{each.text}"', each.expression or 0.0) for each in goal.on_outputs]
    for subject, expression in parts:
        if not np.isfinite(goal.evaluate(expression, problem.x0, rows)).any():
            fault = "overflows" if goal.overflows(expression, problem.x0, rows) else "is undefined"
            pairs = zip(goal.outputs, rows[0], strict=True)
            means = listed([f"{name} is about {mean:.4g}" for name, mean in pairs])
            raise InputError(
                f"{subject} {fault} at the start, where {means}. Start where it has a value, or "
                "write it without the part that fails there, as a <= 0.9 * b for a / b <= 0.9."
            )


def broken_simulator(
    simulator: Simulator,
    runner: Runner,
    counts: CallCounts,
    goal: Goal,
    calls_left: float = math.inf,
) -> SimulatorError:
    """Under a low limit on the seed every first call fails, so small seeds get a try."""
    hint = ""
    if calls_left >= len(SMALL_SEEDS) and _works_on_small_seeds(simulator, runner, counts):
        hint = "It works with the seeds 1, 2 and 3. If it takes no large seeds, set max_seed."
    return counts.error(simulator, goal, hint)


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
