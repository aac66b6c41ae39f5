"""Gives the search finished calls that it did not ask for, so that none is paid for in vain."""

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.problem.seeds import FIRST_HELD_OUT
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.search.blas import one_thread
from sdfl_dist.search.protocol import Request, Search
from sdfl_dist.store.journal import Table, tabulate


class Reuse:
    def __init__(self, context: Context, search: Search) -> None:
        self._problem, settings, _, self._state, self._record, _ = context
        self._search, self._seeds = search, settings.seeds

    def unfinished(self, requests: list[Request], samples: list[Replications]) -> None:
        """For a batch that a limit has cut short. Its other calls may have been paid for too."""
        take, needed = self._seeds.take, self._problem.goal.outputs
        calls = (
            (0, request.point, seed, row)
            for request, sample in zip(requests, samples, strict=True)
            for seed, row in zip(take(request.first, sample.size), sample.of(needed), strict=True)
        )
        ends = [each.first + each.count for each in requests if each.first < FIRST_HELD_OUT]
        self.teach(tabulate(calls, self._problem), max(ends, default=0))

    def teach(self, calls: Table, next_draw: int = 0) -> None:
        """The final estimate's calls are left out: it must stay unseen by the search."""
        draws = self._seeds.draws(calls.seeds)
        order = np.argsort(calls.ids, kind="stable")
        rows = order[draws[order] < FIRST_HELD_OUT]
        if not (next_draw := max(next_draw, int(draws[rows].max(initial=-1)) + 1)):
            return
        points = self._problem.reduce(calls.points[rows])
        with one_thread():
            self._search.learn(points, calls.seeds[rows].tolist(), calls.outputs[rows], next_draw)

    def waiting(self) -> Table:
        needed = self._problem.goal.outputs
        calls = (
            (*call, Replications.of_outcome(outcome).of(needed)[0])
            for call, outcome in self._record.waiting()
        )
        return tabulate(calls, self._problem)

    def take_backlog(self) -> Table:
        """The recorded calls that a resumed search has not asked for, now charged."""
        state, calls = self._state, self.waiting()
        if state.repeat is not None:
            (seed,) = self._seeds.take(state.held_out + state.repeat, 1)
            if (again := calls.outputs[calls.seeds == seed]).size:
                state.compare_repeat(again[0], self._problem.goal.outputs)
        _, point = np.unique(calls.points, axis=0, return_inverse=True)
        state.seed_check.watch(calls.outputs[point.ravel() == k] for k in np.unique(point))
        self._record.charge_backlog(state.counts)
        state.nit = len(state.history)
        return calls
