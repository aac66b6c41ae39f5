"""Replicates the answer and x0 on seeds that the search never saw."""

from collections.abc import Iterator

import numpy as np

from sdfl_dist.driver.diagnosis import require_defined
from sdfl_dist.driver.evaluator import Replay, SimulatorBroken
from sdfl_dist.driver.limits import FEWEST_PAIRS, OPENING_CALLS, Limits, final_pairs
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.state import RunState
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.search.protocol import Request
from sdfl_dist.utils.arrays import Floats

REPEAT_FROM = 40  # smaller budgets cannot spare the call that checks the seed
RARE_EVENT_PAIRS = 50  # at most, where every call of the run gave the same


class FinalEstimate:
    def __init__(
        self, problem: Problem, state: RunState, evaluator: Replay, limits: Limits, seeds: int
    ) -> None:
        """`seeds` is how many different ones it can have."""
        self._seeds, self._problem, self._x0, self._goal = seeds, problem, problem.x0, problem.goal
        self._state, self._evaluator, self._limits = state, evaluator, limits
        self._offered = 0

    def begin(self) -> None:
        """Try the simulator at x0 before the search, with calls that the estimate needs anyway."""
        state, counts = self._state, self._state.counts
        if state.at_x0.size:
            return
        is_new, most = not counts.any_success, min(OPENING_CALLS, state.plan - counts.nfev)
        self._replicate_x0(min(most, final_pairs(state.plan)))
        if not counts.any_success:
            self._replicate_x0(most)
        if counts.nfail and not counts.any_success:
            raise SimulatorBroken
        if is_new:
            require_defined(self._problem, state.at_x0)
        if is_new and state.plan >= REPEAT_FROM and state.at_x0.size:
            state.repeat = int(np.argmax(state.at_x0.worked))

    def held_back(self, plan: int) -> int:
        """The calls that a run of this length must still make besides the search's."""
        pairs = final_pairs(plan)
        return pairs + max(pairs - self._state.at_x0.size, 0) + (self._state.repeat is not None)

    def certain(self) -> Iterator[Request]:
        """The calls at x0 that are to come however the search ends, short of an interrupt.

        Without noise the estimate is cut short, and under a time limit its size is not known.
        """
        state, pairs = self._state, min(final_pairs(self._state.plan), self._seeds)
        is_needed = not self._goal.objective_is_known
        if state.seed_check.saw_noise and self._limits.max_time is None and is_needed:
            for offset in range(max(state.at_x0.size, self._offered), pairs):
                self._offered = offset + 1
                yield Request(self._x0, state.held_out + offset, 1)

    def complete(self, x: Floats) -> None:
        state = self._state
        done, spent = state.at_x0.size, state.counts.nfev
        total = self._limits.reachable(spent)
        wanted, left = final_pairs(total), total - spent
        if state.status == Status.CONVERGED and not state.seed_check.saw_noise:
            wanted = max(done, RARE_EVENT_PAIRS * self._may_be_rare_event())
        elif state.status == Status.BUDGET:
            wanted *= 2  # what the search could not use narrows the interval
        if np.array_equal(x, self._x0):
            self._replicate_x0(done + max(min(min(2 * wanted, self._seeds) - done, left), 0))
            state.at_answer = state.at_x0
        elif self._goal.objective_is_known:  # x0 has nothing to add, and the verdicts have
            fewest = min(done, self._limits.budget - spent)
            count = int(max(min(2 * wanted - done, self._seeds, left), fewest))
            (state.at_answer,) = self._run([Request(x, state.held_out, count)])
        else:
            wanted = min(wanted, self._seeds)
            fewest = min(done, self._limits.budget - spent)
            self._replicate_pairs(x, int(max(min(wanted, left, (left + done) // 2), fewest)))
        state.answer = x
        if state.earlier and state.at_answer.worked.sum() < FEWEST_PAIRS:
            state.at_x0, state.at_answer, state.answer, state.findings = state.earlier
            state.reason += " No new final estimate could be made, so this is the earlier answer."

    def _replicate_x0(self, total: int) -> None:
        state, done = self._state, self._state.at_x0.size
        request = Request(self._x0, state.held_out + done, total - done)
        state.at_x0 = Replications.joined([state.at_x0, *self._run([request])])
        state.seed_check.watch([state.at_x0.of(self._goal.outputs)])

    def _replicate_pairs(self, x: Floats, pairs: int) -> None:
        """Pair by pair, so that a time limit cuts both points short alike."""
        state, done = self._state, self._state.at_x0.size
        batch = [Request(x, state.held_out, min(done, pairs))]
        for draw in range(state.held_out + done, state.held_out + pairs):
            batch += [Request(x, draw, 1), Request(self._x0, draw, 1)]
        samples = self._run(batch)
        whole = [got.size == asked.count for got, asked in zip(samples, batch, strict=True)]
        samples = samples[: whole.index(False) + 1] if False in whole else samples
        state.at_x0 = Replications.joined([state.at_x0, *samples[2::2]])
        state.at_answer = Replications.joined([samples[0], *samples[1::2]])
        state.seed_check.watch(
            each.of(self._goal.outputs) for each in (state.at_answer, state.at_x0)
        )

    def _run(self, batch: list[Request]) -> list[Replications]:
        samples = self._evaluator.run(batch, self._limits.deadline)
        self._state.watch([request.point for request in batch], samples, self._goal.outputs)
        return samples

    def _may_be_rare_event(self) -> bool:
        """No call has differed from any other, and only more seeds can tell why."""
        ranges = map(self._state.experience.range_of, self._goal.outputs)
        return all(r.lowest == r.highest for r in ranges)
