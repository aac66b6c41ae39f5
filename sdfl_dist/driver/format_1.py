"""Brings a run of format 1 up to its journal, since it recorded no sweeps after its checkpoint."""

import sys
from contextlib import suppress

import numpy as np

from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.stages.searching import Searching
from sdfl_dist.errors import SimulatorBroken
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import summarise
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.search.blas import one_thread
from sdfl_dist.search.methods import METHODS
from sdfl_dist.store.files.journal import table_of
from sdfl_dist.store.reading import Contents
from sdfl_dist.store.record import Record

NO_HISTORY = (
    "The history lacks the sweeps of calls {:,} to {:,}: an earlier release did not record them, "
    "and they cannot be rebuilt. All the calls count towards the answer."
)


def catch_up(contents: Contents, state: RunState, record: Record) -> None:
    """For `load`: as far as the recorded calls lead, without making any."""
    method = METHODS[contents.description["method"].lower()](**contents.description["options"])
    context = Context(contents.seeds, Limits(sys.maxsize), state, record)
    stage = Searching(context, contents.problem, Settings(method, contents.seeds))
    if state.search is None:
        start_search(stage, state, record)
    elif state.status is None:
        with suppress(SimulatorBroken):
            Core(context, contents.problem.goal, [stage]).ask()


def start_search(stage: Searching, state: RunState, record: Record) -> None:
    """Format 1 had another `Adaptive`, so today's starts from all the calls."""
    assert record.contents
    problem, seeds = record.contents.problem, record.contents.seeds
    stage.teach(record.contents.all_calls())
    later = table_of(record.waiting(), problem)
    draws = seeds.draws(later.seeds)
    if state.status is None:
        record.charge_backlog(state.counts)
        state.watch_unasked(later.points, later.outputs)
        while (rows := np.flatnonzero(draws == state.held_out + state.at_x0.size)).size:
            state.add_at_x0(problem, Replications.of_values(later.outputs[rows[:1], 0]))
        if (draws >= FIRST_HELD_OUT).all():
            return stage.save()
        known = state.history[-1]["nfev"] if state.history else 0
        state.note(NO_HISTORY.format(known + 1, state.counts.nfev))
    # The answer was not recorded, but may show in the calls of the final estimate.
    at_answer = (draws >= FIRST_HELD_OUT) & (later.points != problem.x0).any(axis=1)
    if at_answer.any():
        state.x, state.fun = later.points[at_answer][0], summarise(later.outputs[at_answer, 0]).mean
    else:
        with one_thread():
            state.x = problem.expand(stage.search.answer().point)
        state.fun = problem.sign * stage.search.value
    stage.save()
