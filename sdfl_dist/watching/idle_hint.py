"""Says once, and if it can while that is of use, which setting would put idle workers to work."""

import json
import logging
from dataclasses import dataclass
from statistics import fmean

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import RunState
from sdfl_dist.runners.protocol import Runner, Usage
from sdfl_dist.runners.schedule import SHORTEST
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.utils.durations import spoken
from sdfl_dist.watching.forecast import MOSTLY_IDLE, TOO_IDLE, Job

FIRST_LOOK = 3  # rounds, before which the opening's idle workers would count too much
FEWEST_LESSONS = 4  # times that the calls which are out should fit into the budget
PAPERS_ROUNDS = 8  # with fewer, there is nothing to look ahead to

NARROW = "A round has about {:,} calls for {:,} workers, so the others idle."
UNEVEN = "The workers have been idle for {:.0%} of the time, waiting for a round's last call."
BLIND = (
    "With {:,} of its {:,} calls out at once, the search has few turns at learning from them, and "
    "may end far from the optimum. {} would do better."
)
REMEDY = "With {}={} the run would be about {:.1f} times as fast and save {}, {}."
RACE = (
    "The race has about {:,} calls out for {:,} workers, so the others idle. With batch={} it "
    "would use them all, for somewhat more calls."
)
LOOKAHEAD = (
    "The workers were idle for {:.0%} of the run. With lookahead on, they make likely calls early, "
    "which gives the same result up to {} sooner, at the cost of some calls outside the budget."
)


@dataclass
class IdleHint:
    problem: Problem
    method: Adaptive | Paper
    looks_ahead: bool
    state: RunState
    runner: Runner

    def __post_init__(self) -> None:
        self._rounds, self._next_look, self._workers, self._is_said = 0, FIRST_LOOK, 1, False

    def consider(self, is_over: bool = False) -> None:
        """As a round begins: at doubling intervals, and whenever a cluster has grown."""
        self._rounds += 1
        is_due = is_over or self._rounds > self._next_look
        self._next_look *= 1 + is_due
        if self._is_said or not (is_due or self.runner.capacity > self._workers):
            return
        usage = self.runner.usage
        is_short = fmean(usage.lengths or [0]) <= SHORTEST  # such calls gain nothing from workers
        if is_short and not (is_due and self.state.overlap):
            return
        self._workers, is_idle = self.runner.capacity, is_due and usage.idle_share > TOO_IDLE
        is_idle = is_idle and not is_short
        words = ""
        if self.problem.designs:
            words = self._on_batch()
        elif self.method.has_wide_rounds:
            words = self._on_settings(usage, is_idle)
        elif is_over and is_idle and self._rounds > PAPERS_ROUNDS and not self.looks_ahead:
            words = LOOKAHEAD.format(usage.idle_share, spoken(usage.idle_share * usage.seconds))
        if words:
            self._is_said = True
            logging.getLogger("sdfl_dist").warning(words)

    def _on_batch(self) -> str:
        """Of a race, in which a wider round costs little."""
        state, designs = self.state, self.problem.designs
        if not designs or designs.replications or state.overlap == "free" or state.batch:
            return ""
        out = sum(len(each.ids) for each in state.out)
        if self._rounds <= FIRST_LOOK or not 0 < out <= MOSTLY_IDLE * self._workers:
            return ""
        return RACE.format(out, self._workers, self._workers)

    def _on_settings(self, usage: Usage, is_idle: bool) -> str:
        state, problem, workers = self.state, self.problem, self._workers
        job = Job(state.plan, problem.space.size, workers, state.batch, state.overlap)
        job = job._replace(starts=problem.starts, lengths=usage.lengths or job.lengths)
        now = job.forecast()
        if not (usual := now.batch):
            return ""
        at_once = workers if job.overlap == "free" else (job.overlap + 1) * usual
        if at_once > max(job.calls / FEWEST_LESSONS, 2 * usual):
            remedy = "Fewer workers" if job.overlap == "free" else "Less overlap"
            return BLIND.format(min(at_once, job.calls), job.calls, remedy)
        is_narrow = usual <= MOSTLY_IDLE * workers and not job.overlap
        lines = []
        for each in job.remedies() if is_narrow or is_idle else ():
            gain = now.turns / each.turns, spoken((now.turns - each.turns) * fmean(usage.lengths))
            lines.append(REMEDY.format(each.name, json.dumps(each.value), *gain, each.price))
        cause = NARROW.format(usual, workers) if is_narrow else UNEVEN.format(usage.idle_share)
        return "\n  ".join([cause, *lines]) if lines else ""
