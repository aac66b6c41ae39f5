"""Replicates the answer and x0 on seeds that the search never saw."""

import math

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.limits import OUT_OF_CALLS
from sdfl_dist.driver.stage import Script
from sdfl_dist.driver.tries import owed_at_x0
from sdfl_dist.problem.calls.budget import FEWEST_PAIRS
from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.verdicts import are_met
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.state import Estimate, RunState
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.utils.text import counted

RARE_EVENT_PAIRS = 50  # at most, where every call of the run gave the same
CLEAR = 2.0  # standard errors
TO_SPARE = "The run is over, with {} of the budget to spare."


def final_estimate(context: Context, problem: Problem) -> Script:
    state, limits, seeds = context.state, context.limits, context.seeds.half
    x, done, spent = state.x.copy(), state.at_x0.size, state.spent
    total = limits.reachable(spent)
    final, left = context.final_calls(problem.goal), total - spent
    wanted, fewest = final.at_x0(total), min(done, limits.budget - spent)
    alone = final.at_answer(total) - wanted  # calls at the answer that x0 does not get
    if state.status == Status.CONVERGED and not state.seed_check.saw_noise:
        wanted = max(done, RARE_EVENT_PAIRS * _may_be_rare_event(problem, state))
    elif state.status == Status.BUDGET:
        wanted *= 2  # what the search could not use narrows the interval
    if state.confirmation.tries:
        yield from _beside_confirmation(problem, state, final, min(wanted - done, left))
    elif np.array_equal(x, problem.x0):
        count = max(min(min(2 * wanted + alone, seeds) - done, left), 0)
        (more,) = yield [Request(x, state.held_out + done, count)]
        state.add_at_x0(problem, more)
        state.at_answer = state.at_x0
    elif problem.goal.objective_is_known:  # x0 has nothing to add, and the verdicts have
        count = int(max(min(2 * wanted - done, seeds, left), fewest))
        (state.at_answer,) = yield [Request(x, state.held_out, count)]
        state.watch([x], [state.at_answer], problem.goal.outputs)
    else:
        pairs = int(max(min(wanted, seeds, left, (left + done - alone) // 2), fewest))
        alone = int(min(alone, seeds - pairs, left - 2 * pairs + min(done, pairs)))
        yield from _in_pairs(problem, state, pairs, alone)
    state.answer = x
    if state.confirmation.tries and state.status == Status.BUDGET:
        spare = limits.budget - state.spent
        state.reason = TO_SPARE.format(counted(int(spare), "call")) if spare else OUT_OF_CALLS
    if state.earlier and (reason := _why_earlier_stands(problem, state, state.earlier)):
        state.held_out += max(state.at_x0.size, state.at_answer.size)
        state.estimate, state.reason = state.earlier, f"{state.reason} {reason}"


def _why_earlier_stands(problem: Problem, state: RunState, earlier: Estimate) -> str:
    if state.at_answer.worked.sum() < FEWEST_PAIRS:
        return "No new final estimate could be made, so this is the earlier answer."
    if not (state.confirm and problem.goal.on_outputs and are_met(problem, state, earlier)):
        return ""
    if not are_met(problem, state, state.estimate):
        return "The further search gave no answer that was confirmed, so this is the earlier one."
    measure = Measurement(problem.goal, state.experience, state.findings.fit)
    old, new = (
        measure.objective(e.answer, e.at_answer)
        for e in (earlier, state.estimate)
        if e.answer is not None
    )
    is_worse = problem.sign * (new.mean - old.mean) > CLEAR * math.hypot(old.stderr, new.stderr)
    return (
        "The further search gave no better answer, so this is the earlier one." if is_worse else ""
    )


def _beside_confirmation(problem: Problem, state: RunState, final: FinalCalls, most: int) -> Script:
    """The answer has its calls, and x0 gets some of their seeds."""
    done = state.at_x0.size
    if np.array_equal(state.x, problem.x0):
        state.at_x0 = state.at_answer
    elif (count := min(most, state.at_answer.size - done)) > 0 and owed_at_x0(
        problem, state, final
    ):
        (more,) = yield [Request(problem.x0, state.held_out + done, count)]
        state.add_at_x0(problem, more)


def _in_pairs(problem: Problem, state: RunState, pairs: int, alone: int) -> Script:
    """Pair by pair, so that a time limit cuts both points short alike."""
    done, needed = state.at_x0.size, problem.goal.outputs
    requests = [Request(state.x, state.held_out, min(done, pairs))]
    for draw in range(state.held_out + done, state.held_out + pairs):
        requests += [Request(state.x, draw, 1), Request(problem.x0, draw, 1)]
    if alone > 0:
        requests.append(Request(state.x, state.held_out + pairs, alone))
    samples = yield requests
    state.watch([request.point for request in requests], samples, needed)
    whole = [got.size == asked.count for got, asked in zip(samples, requests, strict=True)]
    samples = samples[: whole.index(False) + 1] if False in whole else samples
    state.at_x0 = Replications.joined([state.at_x0, *samples[2::2]])
    state.at_answer = Replications.joined([samples[0], *samples[1::2]])
    state.seed_check.watch(each.of(needed) for each in (state.at_answer, state.at_x0))


def _may_be_rare_event(problem: Problem, state: RunState) -> bool:
    """No call has differed from any other, and only more seeds can tell why."""
    ranges = map(state.experience.range_of, problem.goal.outputs)
    return all(each.lowest == each.highest for each in ranges)
