"""Replicates the answer and x0 on seeds that the search never saw."""

from collections.abc import Iterator

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.driver.ledger import Ledger
from sdfl_dist.driver.limits import FEWEST_PAIRS, Limits, final_pairs
from sdfl_dist.driver.state import RunState
from sdfl_dist.result import Status
from sdfl_dist.search.protocol import Request


class FinalEstimate:
    def __init__(self, x0: Floats, state: RunState, ledger: Ledger, limits: Limits) -> None:
        self._x0, self._state, self._ledger, self._limits = x0, state, ledger, limits
        self._offered = 0

    def held_back(self, plan: int) -> int:
        """The calls that a run of this length must still make besides the search's."""
        pairs = final_pairs(plan)
        return pairs + max(pairs - self._state.at_x0.size, 0) + (self._state.repeat is not None)

    def certain(self) -> Iterator[Request]:
        """The calls at x0 that are to come however the search ends, short of an interrupt.

        Without noise the estimate is cut short, and under a time limit its size is not known.
        """
        state = self._state
        if state.audit.saw_noise and self._limits.max_time is None:
            for offset in range(max(state.at_x0.size, self._offered), final_pairs(state.plan)):
                self._offered = offset + 1
                yield Request(self._x0, state.held_out + offset, 1)

    def replicate_x0(self, total: int) -> None:
        state, done = self._state, self._state.at_x0.size
        request = Request(self._x0, state.held_out + done, total - done)
        state.at_x0 = np.append(state.at_x0, self._ledger.run([request], self._limits.deadline)[0])
        state.audit.watch([state.at_x0])

    def complete(self, x: Floats) -> None:
        state = self._state
        done, spent = state.at_x0.size, state.tally.nfev
        total = self._limits.reachable(spent)
        wanted, left = final_pairs(total), total - spent
        if state.status == Status.CONVERGED and not state.audit.saw_noise:
            wanted = done
        elif state.status == Status.BUDGET:
            wanted *= 2  # what the search could not use narrows the interval
        if np.array_equal(x, self._x0):
            self.replicate_x0(done + max(min(2 * wanted - done, left), 0))
            state.at_answer = state.at_x0
        else:
            fewest = min(done, self._limits.budget - spent)
            self._replicate_pairs(x, int(max(min(wanted, left, (left + done) // 2), fewest)))
        state.answer = x
        if state.earlier and np.isfinite(state.at_answer).sum() < FEWEST_PAIRS:
            state.at_x0, state.at_answer, state.answer = state.earlier
            state.reason += " No new final estimate could be made, so this is the earlier answer."

    def _replicate_pairs(self, x: Floats, pairs: int) -> None:
        """Pair by pair, so that a time limit cuts both points short alike."""
        state, done = self._state, self._state.at_x0.size
        batch = [Request(x, state.held_out, min(done, pairs))]
        for draw in range(state.held_out + done, state.held_out + pairs):
            batch += [Request(x, draw, 1), Request(self._x0, draw, 1)]
        samples = self._ledger.run(batch, self._limits.deadline)
        whole = [got.size == asked.count for got, asked in zip(samples, batch, strict=True)]
        samples = samples[: whole.index(False) + 1] if False in whole else samples
        state.at_x0 = np.concatenate([state.at_x0, *samples[2::2]])
        state.at_answer = np.concatenate([samples[0], *samples[1::2]])
        state.audit.watch([state.at_answer, state.at_x0])
