"""All that a run must remember between sweeps, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.driver.audit import Audit
from sdfl_dist.driver.limits import final_pairs
from sdfl_dist.driver.outage import Outage
from sdfl_dist.driver.tally import Tally
from sdfl_dist.seeds import FIRST_HELD_OUT


def _empty() -> Floats:
    return np.empty(0)


@dataclass
class RunState:
    x: Floats  # the best point so far; once the search has stopped, its answer
    search: dict[str, Any] | None  # its latest checkpoint; None if format 1 left none to use
    fun: float = math.nan  # the search's own value at x, in the user's sign
    tally: Tally = field(default_factory=Tally)
    audit: Audit = field(default_factory=Audit)
    outage: Outage = field(default_factory=Outage)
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

    def settle_repeat(self, again: float) -> None:
        assert self.repeat is not None
        self.audit.compare_repeat(self.at_x0[self.repeat], again)
        self.repeat = None

    def reopen(self) -> None:
        """Let the search go on. The final estimate so far stays charged, and is not added to."""
        if self.answer is not None:
            self.earlier = self.at_x0, self.at_answer, self.answer
        self.held_out += max(self.at_x0.size, self.at_answer.size, 4 * final_pairs(self.plan))
        self.at_x0, self.at_answer, self.answer = _empty(), _empty(), None
        self.status, self.reason, self.repeat = None, "", None
