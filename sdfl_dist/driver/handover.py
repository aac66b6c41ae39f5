"""Gives the search finished calls that it did not ask for, so that none is paid for in vain."""

import numpy as np

from sdfl_dist.arrays import Flags, Floats
from sdfl_dist.driver.blas import one_thread
from sdfl_dist.driver.record import Record
from sdfl_dist.driver.state import RunState
from sdfl_dist.problem import Problem
from sdfl_dist.search.protocol import Request, Search
from sdfl_dist.seeds import FIRST_HELD_OUT
from sdfl_dist.settings import Settings
from sdfl_dist.store.journal import Table, tabulate
from sdfl_dist.summary import summarise

ELSEWHERE = (
    "The run was resumed with another processor or other libraries, where the search rounds "
    "differently. It used every finished call, but the same seed may not repeat this run."
)
NO_HISTORY = (
    "The history lacks the sweeps of calls {:,} to {:,}: an earlier release did not record them, "
    "and they cannot be rebuilt. All the calls count towards the answer."
)


class Handover:
    def __init__(
        self, search: Search, problem: Problem, settings: Settings, state: RunState, record: Record
    ) -> None:
        self._search, self._problem, self._settings = search, problem, settings
        self._state, self._record = state, record

    def unfinished(self, requests: list[Request], samples: list[Floats]) -> None:
        """For a batch that a limit has cut short. Its other calls may have been paid for too."""
        take = self._settings.seeds.take
        calls = (
            (0, request.point, seed, value)
            for request, sample in zip(requests, samples, strict=True)
            for seed, value in zip(take(request.first, sample.size), sample, strict=True)
        )
        ends = [each.first + each.count for each in requests if each.first < FIRST_HELD_OUT]
        self._teach(tabulate(calls, self._problem.x0.size), max(ends, default=0))

    def backlog(self) -> None:
        """For a resumed search that does not go the recorded way."""
        self._teach(self._write_off())

    def whole_journal(self) -> None:
        """For a run of format 1, whose search was another than today's."""
        state = self._state
        assert self._record.contents
        self._teach(self._record.contents.all_calls())
        if state.status is not None:
            self._recover_answer()
        elif not self._is_held_out(self._write_off()).all():
            known = state.history[-1]["nfev"] if state.history else 0
            state.audit.note(NO_HISTORY.format(known + 1, state.tally.nfev))
            self._adopt_answer()

    def _recover_answer(self) -> None:
        """It was not recorded, but shows in the calls that the final estimate has made."""
        made = self._waiting()
        at_answer = self._is_held_out(made) & (made.points != self._problem.x0).any(axis=1)
        if at_answer.any():
            self._state.x = made.points[at_answer][0]
            self._state.fun = summarise(made.values[at_answer]).mean
        else:
            self._adopt_answer()

    def _adopt_answer(self) -> None:
        with one_thread():
            self._state.x = self._problem.expand(self._search.answer())
        self._state.fun = float(self._settings.sign * self._search.value)

    def _teach(self, calls: Table, next_draw: int = 0) -> None:
        """The final estimate's calls are left out: it must stay unseen by the search."""
        draws = self._settings.seeds.draws(calls.seeds)
        order = np.argsort(calls.tickets, kind="stable")
        rows = order[draws[order] < FIRST_HELD_OUT]
        if not (next_draw := max(next_draw, int(draws[rows].max(initial=-1)) + 1)):
            return
        points = calls.points[np.ix_(rows, self._problem.free)]
        values = self._settings.sign * calls.values[rows]
        with one_thread():
            self._search.learn(points, calls.seeds[rows].tolist(), values, next_draw)

    def _is_held_out(self, calls: Table) -> Flags:
        return np.asarray(self._settings.seeds.draws(calls.seeds) >= FIRST_HELD_OUT)

    def _waiting(self) -> Table:
        calls = ((*call, outcome.value) for call, outcome in self._record.waiting())
        return tabulate(calls, self._problem.x0.size)

    def _write_off(self) -> Table:
        state, calls = self._state, self._waiting()
        if state.repeat is not None:
            (seed,) = self._settings.seeds.take(state.held_out + state.repeat, 1)
            if (again := calls.values[calls.seeds == seed]).size:
                state.settle_repeat(again[0])
        _, point = np.unique(calls.points, axis=0, return_inverse=True)
        state.audit.watch(calls.values[point.ravel() == k] for k in np.unique(point))
        self._record.write_off(state.tally)
        state.nit = len(state.history)
        return calls
