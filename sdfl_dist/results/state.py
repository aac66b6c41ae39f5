"""All that a run has found so far, and must remember between sweeps, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sdfl_dist.errors import warn
from sdfl_dist.problem.seeds import FIRST_HELD_OUT
from sdfl_dist.results.counts import CallCounts
from sdfl_dist.results.seed_check import NOT_REPEATABLE, SAME, SeedCheck
from sdfl_dist.utils.arrays import Floats


def _empty() -> Floats:
    return np.empty(0)


@dataclass
class RunState:
    x: Floats  # the best point so far; once the search has stopped, its answer
    search: dict[str, Any] | None  # its latest checkpoint; None if format 1 left none to use
    fun: float = math.nan  # the search's own value at x, in the user's sign
    counts: CallCounts = field(default_factory=CallCounts)
    seed_check: SeedCheck = field(default_factory=SeedCheck)
    notes: list[str] = field(default_factory=list)  # for the result
    history: list[dict[str, Any]] = field(default_factory=list)
    nit: int = 0  # sweeps behind the search, which in a replay are fewer than the history has
    simulator: str = ""  # a fingerprint
    budget: int | None = None
    max_time: float | None = None
    batch: int | None = None
    plan: int = 0  # the calls that the search counts on in all
    repeat: int | None = None  # the opening call that is yet to be made again

    # Once the search has stopped.
    status: int | None = None
    reason: str = ""

    # The final estimate, on the draws from `held_out` up. `answer` is set when it is complete.
    held_out: int = FIRST_HELD_OUT
    at_x0: Floats = field(default_factory=_empty)
    at_answer: Floats = field(default_factory=_empty)
    answer: Floats | None = None
    earlier: tuple[Floats, Floats, Floats | None] | None = None  # those three, before an extension

    def compare_repeat(self, again: float) -> None:
        assert self.repeat is not None
        if not (math.isnan(again) or math.isclose(self.at_x0[self.repeat], again, rel_tol=SAME)):
            self.seed_check.saw_noise = True
            self.warn(NOT_REPEATABLE)
        self.repeat = None

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.note(message)
        warn(message)
