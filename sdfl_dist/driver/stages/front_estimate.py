"""Replicates the points of a trade-off, and x0, on the same seeds, which the search never saw."""

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.stage import Script
from sdfl_dist.problem.calls.budget import FEWEST_PAIRS
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.statistics.replications import Replications

EARLIER = "No new final estimate could be made, so this is the earlier curve."


def front_estimate(context: Context, problem: Problem) -> Script:
    state, final = context.state, context.final_calls(problem.goal)
    assert state.findings.front
    points, total = state.findings.front.points, context.limits.reachable(state.spent)
    done, left = state.at_x0.size, total - state.spent
    at_x0, wanted = final.at_x0(total), final.at_answer(total)
    if state.status == Status.BUDGET:  # fewer points, or a last round that did not fit, leave more
        wanted = total
    if state.status == Status.CONVERGED and not state.seed_check.saw_noise:
        wanted = at_x0 = max(done, FEWEST_PAIRS)
    count = min(wanted, context.seeds.half, (left - max(at_x0 - done, 0)) // len(points))
    count = int(max(count, min(FEWEST_PAIRS, (context.limits.budget - state.spent) // len(points))))
    at_x0 = min(count, done + left - count * len(points))
    # Seed by seed, so that a time limit cuts all the points short alike.
    wishes = [(k, n) for n in range(count) for k in range(len(points) + (done <= n < at_x0))]
    everywhere = [*points, problem.x0]
    parts: list[list[Replications]] = [[] for _ in everywhere]
    if requests := [Request(everywhere[k], state.held_out + n, 1) for k, n in wishes]:
        for (k, _), got in zip(wishes, (yield requests), strict=True):
            if not got.size:
                break
            parts[k].append(got)
    *at_front, more = map(Replications.joined, parts)
    state.watch(list(points), at_front, problem.goal.outputs)
    state.add_at_x0(problem, more)
    state.at_front, state.answer = tuple(at_front), state.x.copy()
    state.at_answer = at_front[int(np.all(points == state.x, axis=1).argmax())]
    if state.earlier and max(each.worked.sum() for each in at_front) < FEWEST_PAIRS:
        state.held_out += max(state.at_x0.size, count)
        state.estimate, state.reason = state.earlier, f"{state.reason} {EARLIER}"
