"""Brings a run of format 1 up to its journal, since it recorded no sweeps after its checkpoint."""

import sys
from contextlib import suppress

from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.evaluator import Replay, SimulatorBroken
from sdfl_dist.driver.limits import Limits, Stop
from sdfl_dist.driver.progress import Progress
from sdfl_dist.driver.sweeper import Departure, Sweeper
from sdfl_dist.problem.seeds import FIRST_HELD_OUT
from sdfl_dist.results.state import RunState
from sdfl_dist.results.statistics.intervals import summarise
from sdfl_dist.search.methods import METHODS
from sdfl_dist.store.reading import Contents
from sdfl_dist.store.record import Record

NO_HISTORY = (
    "The history lacks the sweeps of calls {:,} to {:,}: an earlier release did not record them, "
    "and they cannot be rebuilt. All the calls count towards the answer."
)


def catch_up(contents: Contents, state: RunState, record: Record) -> None:
    """For `load`: as far as the recorded calls lead, without making any."""
    method = METHODS[contents.description["method"].lower()](**contents.description["options"])
    settings, limits = Settings(method, contents.seeds), Limits(sys.maxsize, None)
    context = Context(contents.problem, settings, limits, state, record, Progress())
    sweeper = Sweeper(context, Replay(contents.seeds, state.counts, record))
    with suppress(SimulatorBroken):
        if state.search is None:
            start_search(sweeper, state, record)
        elif state.status is None:
            sweeper.final.begin()
            while record.backlog and contents.problem.space.size:
                try:
                    sweeper.sweep(None)
                except (Stop, Departure) as cause:
                    sweeper.abandon_replay(cause)


def start_search(sweeper: Sweeper, state: RunState, record: Record) -> None:
    """Format 1 had another `Adaptive`, so today's starts from all the calls."""
    assert record.contents
    problem, seeds, reuse = record.contents.problem, record.contents.seeds, sweeper.reuse
    if state.status is None and record.backlog:
        sweeper.final.begin()
    reuse.teach(record.contents.all_calls())
    if state.status is None:
        if (seeds.draws(reuse.take_backlog().seeds) >= FIRST_HELD_OUT).all():
            return
        known = state.history[-1]["nfev"] if state.history else 0
        state.note(NO_HISTORY.format(known + 1, state.counts.nfev))
    else:  # the answer was not recorded, but may show in the calls of the final estimate
        made = reuse.waiting()
        is_final = seeds.draws(made.seeds) >= FIRST_HELD_OUT
        if (at_answer := is_final & (made.points != problem.x0).any(axis=1)).any():
            state.x, state.fun = (
                made.points[at_answer][0],
                summarise(made.outputs[at_answer, 0]).mean,
            )
            return
    state.x, state.fun = problem.expand(sweeper.answer().point), sweeper.value
