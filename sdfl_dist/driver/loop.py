"""One run, from the first calls at x0, or from a checkpoint, to the final estimate."""

import copy
import math

from scipy.optimize import OptimizeResult

from sdfl_dist.driver import format_1
from sdfl_dist.driver.context import Context
from sdfl_dist.driver.diagnosis import outage_is_certain, outage_is_suspected
from sdfl_dist.driver.evaluator import Evaluator, SimulatorBroken
from sdfl_dist.driver.forecast import IdleHint
from sdfl_dist.driver.limits import Stop
from sdfl_dist.driver.sweeper import Departure, Sweeper
from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.seeds import BITS, FIRST_HELD_OUT
from sdfl_dist.results.result import Status
from sdfl_dist.results.seed_check import LOOKS
from sdfl_dist.results.state import UNDEFINED_GOAL, RunState
from sdfl_dist.runners.protocol import Runner

SHORT_STEPS, NO_BETTER_CHOICES = (
    "The steps fell below the tolerance.",
    "No other choices seem better.",
)
NARROWEST = 3  # calls in a round, while they would probably all fail


class Driver:
    """Advances `state`."""

    def __init__(self, context: Context, runner: Runner) -> None:
        problem, settings, limits, state, record, progress = context
        self._variables, self._settings, self._limits = problem.space.size, settings, limits
        self._state, self._record, self._runner, self._progress = state, record, runner, progress
        evaluator = Evaluator(runner, settings.seeds, state.counts, record, progress, limits)
        self._sweeper = Sweeper(context, evaluator)
        self._evaluator, self._search = evaluator, self._sweeper.search
        self._hint = IdleHint(self._variables, problem.starts)
        is_all_choices = set(problem.names) <= {*problem.choices, *problem.fixed}
        self._converged = NO_BETTER_CHOICES if is_all_choices else SHORT_STEPS
        self._warned_of_seeds = False
        self._saved: tuple[object, ...] = ()

    def run(self) -> None:
        state, sweeper, ahead = self._state, self._sweeper, self._evaluator.ahead
        if state.search is None:
            format_1.start_search(sweeper, state, self._record)
        self._checkpoint(urgent=True)
        self._limits.start_calls()
        try:
            if state.status is None:
                self._begin()
                stop = self._search_until_stopped()
                # The answer is saved before its estimate, which any CPU can then finish.
                sweeper.record_answer()
                state.status, state.reason = int(stop.status), stop.reason
                self._checkpoint(urgent=True)
            sweeper.final.complete(state.x.copy())
        finally:
            ahead.abandon(ahead.running_guesses)
            ahead.discard_before(FIRST_HELD_OUT)
        self._record.charge_backlog(state.counts)
        ahead.discard_before(2**BITS)
        self._checkpoint(urgent=True)
        self._warn_of_large_seeds()

    def _begin(self) -> None:
        try:
            self._sweeper.final.begin()
        except InputError:  # so that the folder takes a mended goal
            self._state.reason = UNDEFINED_GOAL
            self._checkpoint(urgent=True)
            raise

    def _search_until_stopped(self) -> Stop:
        if not self._variables:
            return Stop(Status.CONVERGED, "All variables are fixed.")
        while True:
            try:
                if self._search.converged:
                    raise Stop(Status.CONVERGED, self._converged)
                self._checkpoint()
                self._sweep()
            except (Stop, Departure) as cause:
                if isinstance(cause, Stop) and not self._record.backlog:
                    return cause
                self._sweeper.abandon_replay(cause)
                self._checkpoint(urgent=True)
                self._limits.start_calls()

    def _sweep(self) -> None:
        state, counts = self._state, self._state.counts
        nfev, nfail = counts.nfev, counts.nfail
        self._progress.expect(self._limits.reachable(nfev))
        if self._settings.method.has_wide_rounds:
            workers, seconds = self._runner.capacity, self._evaluator.call_seconds
            self._hint.consider(state.plan, state.batch, workers, seconds)
        self._sweeper.sweep(NARROWEST if outage_is_suspected(counts) else state.batch)
        self._evaluator.ahead.discard_before(self._search.next_draw)
        self._call_back()
        if counts.nfail > nfail:
            self._warn_of_large_seeds()
        if outage_is_certain(counts, nfev, nfail, self._search.replications):
            self._evaluator.ahead.discard_failures()
            self._checkpoint(urgent=True)
            raise SimulatorBroken

    def _warn_of_large_seeds(self) -> None:
        if not self._warned_of_seeds and (notes := self._state.counts.seed_sizes.notes(LOOKS)):
            self._warned_of_seeds = True
            warn(notes[0])

    def _call_back(self) -> None:
        if self._settings.callback and not self._record.backlog:  # else it has seen this sweep
            row = copy.deepcopy(self._state.history[self._state.nit - 1])
            try:
                self._settings.callback(OptimizeResult(row))
            except StopIteration:
                raise Stop(Status.CALLBACK, "The callback stopped the search.") from None

    def _checkpoint(self, urgent: bool = False) -> None:
        """Renew the plan, unless recorded calls are waiting: the old plan asks for just those."""
        if self._record.backlog:
            return
        state, limits = self._state, self._limits
        state.plan = limits.replan(state.plan, state.counts.nfev)
        state.max_time = limits.max_time
        state.budget = int(limits.budget) if limits.budget < math.inf else None
        state.batch = self._settings.batch or state.batch
        # What a replay or a reader needs, and cannot tell from the calls and the sweeps.
        facts = state.plan, state.batch, state.at_x0.size, state.seed_check.all_equal, *state.notes
        self._record.checkpoint(self._state_with_search, urgent or facts != self._saved)
        self._saved = facts

    def _state_with_search(self) -> RunState:
        self._state.search = self._search.checkpoint()
        return self._state
