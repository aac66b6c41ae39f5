"""All that a run has found so far, and must remember between sweeps, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.errors import warn
from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT
from sdfl_dist.problem.goals.target import Fit
from sdfl_dist.problem.profiles import Front, Profile, Prospect, RareLosses
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.counts import CallCounts
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.running.seed_check import NOT_REPEATABLE, SeedCheck, is_repeat
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.statistics.uncertainty import Rule
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import DERIVED, VALUE

UNDEFINED_GOAL = "The goal has no value at the start."
MOST_IN_HISTORY = 200  # outputs of a calibration

Row = dict[str, Any]


class Finding(NamedTuple):
    """Of a constraint."""

    slack: float  # if it is on the variables alone
    binds: bool | None  # None if the calls cannot tell
    holds: bool | None  # by the surrogate, if there is one
    price: float = math.nan  # the gain from loosening it by 1, if it binds


class Findings(NamedTuple):
    """What the search knows at its answer, before the final estimate."""

    constraints: tuple[Finding, ...] = ()
    fit: Fit | None = None
    profiles: tuple[Profile, ...] = ()  # of the free variables
    prospect: Prospect | None = None
    optima: tuple[tuple[Floats, float], ...] = ()  # the other ones, and how far behind each is
    losses: RareLosses | None = None
    safety_cost: float = math.nan  # of the margin for a confirmation, if one is kept
    front: Front | None = None  # of a trade-off; so far, until the search has stopped


class Estimate(NamedTuple):
    """An answer with all that was measured there."""

    at_x0: Replications
    at_answer: Replications
    answer: Floats | None
    findings: Findings
    rule: Rule
    at_front: tuple[Replications, ...] = ()


@dataclass
class Confirmation:
    since: int = 0  # the calls spent when the search was last far from every noisy constraint
    tries: int = 0  # that have begun since the search stopped
    planned: int = 0  # calls at the finalist by its last look; 0 unless a try is under way
    batch: int = 0  # calls between two looks
    may_switch: bool = False  # to a safer finalist
    is_before_search: bool = False  # a larger budget lets the search go on after it


class Tally(NamedTuple):
    calls: int
    failures: int


@dataclass
class RunState:
    x: Floats  # the best point so far; once the search has stopped, its answer
    search: dict[str, Any] | None  # its checkpoint, or the designs; None if format 1 left none
    fun: float = math.nan  # the search's own value at x, in the user's sign
    likely: tuple[float, float] = (math.nan, math.nan)  # the range of the true value there
    recent: Replications = Replications()  # calls at the latest values of x, after each was chosen
    counts: CallCounts = field(default_factory=CallCounts)
    seed_check: SeedCheck = field(default_factory=SeedCheck)
    experience: Experience = field(default_factory=Experience)
    notes: list[str] = field(default_factory=list)  # for the result
    history: list[Row] = field(default_factory=list)
    nit: int = 0  # sweeps behind the search, which in a replay are fewer than the history has
    simulator: str = ""  # a fingerprint
    reused: int = 0  # earlier calls, which are outside the budget
    has_taught_reused: bool = False
    budget: int | None = None
    max_time: float | None = None
    batch: int | None = None
    overlap: Overlap = 0
    confirm: bool = False
    plan: int = 0  # the calls that the search counts on in all
    repeat: int | None = None  # the opening call that is yet to be made again
    out: list[Round] = field(default_factory=list)  # oldest first

    # Once the search has stopped.
    status: int | None = None
    reason: str = ""
    findings: Findings = Findings()

    # The final estimate, on the draws from `held_out` up. `answer` is set when it is complete.
    held_out: int = FIRST_HELD_OUT
    at_x0: Replications = Replications()
    at_answer: Replications = Replications()
    at_front: tuple[Replications, ...] = ()  # at each point of a trade-off
    answer: Floats | None = None
    rule: Rule = Rule()  # of the constraints' intervals, whose tail is less after a confirmation
    confirmation: Confirmation = field(default_factory=Confirmation)
    earlier: Estimate | None = None  # from before an extension

    @property
    def estimate(self) -> Estimate:
        return Estimate(
            self.at_x0, self.at_answer, self.answer, self.findings, self.rule, self.at_front
        )

    @estimate.setter
    def estimate(self, new: Estimate) -> None:
        self.at_x0, self.at_answer, self.answer, self.findings, self.rule, self.at_front = new

    @property
    def spent(self) -> int:
        """The calls that have been made, and those that the run is waiting for."""
        return self.counts.nfev + sum(each.missing for each in self.out if not each.is_cut)

    @property
    def heard(self) -> Tally:
        """Of the rounds that are no longer out, so that it does not depend on timing."""
        calls = sum(len(each.ids) - each.missing for each in self.out)
        failures = sum(each.failures for each in self.out)
        return Tally(self.counts.nfev - calls, self.counts.nfail - failures)

    def end_sweep(self, problem: Problem, steps: Floats, replications: int) -> Row | None:
        """Its row of the history, unless a recorded one stands, as it does on any processor."""
        self.nit += 1
        if self.nit <= len(self.history):
            return None
        step = np.zeros(problem.x0.size)
        names = tuple(name for name in self.experience.names if not name.startswith(DERIVED))
        step[problem.free] = steps
        row = {"nit": self.nit, "nfev": self.heard.calls, "x": self.x.copy(), "fun": self.fun}
        row |= {"step": step, "replications": int(replications)}
        is_long = problem.goal.target and len(names) > MOST_IN_HISTORY
        if names not in ((), (VALUE,)) and not is_long:
            seen = self.experience.means_at(self.x)
            row["outputs"] = means = {name: seen[name] for name in names}
            if VALUE not in self.at_x0.own_names(not problem.goal.text):
                means.pop(VALUE, None)
        self.history.append(row)
        return row

    def add_at_x0(self, problem: Problem, more: Replications) -> None:
        self.watch([problem.x0], [more], problem.goal.outputs)
        self.at_x0 = Replications.joined([self.at_x0, more])
        self.seed_check.watch([self.at_x0.of(problem.goal.outputs)])

    def watch_unasked(self, points: Floats, outputs: Floats) -> None:
        """Recorded calls that a resumed search has not asked for, a row each."""
        _, point = np.unique(points, axis=0, return_inverse=True)
        self.seed_check.watch(outputs[point.ravel() == k] for k in np.unique(point))
        self.nit = len(self.history)

    def watch(
        self, points: list[Floats], samples: list[Replications], needed: tuple[str, ...]
    ) -> None:
        self.experience.watch(points, samples)
        self.seed_check.watch(sample.of(needed) for sample in samples)
        if not self.seed_check.saw_noise:  # it may show between one round and the next
            self.seed_check.saw_noise = self.experience.shows_noise(needed)

    def compare_repeat(self, again: Floats, needed: tuple[str, ...]) -> None:
        assert self.repeat is not None
        if not (np.isnan(again).any() or is_repeat(self.at_x0.of(needed)[self.repeat], again)):
            self.seed_check.saw_noise = True
            self.warn(NOT_REPEATABLE)
        self.repeat = None

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.note(message)
        warn(message)
