"""All that the parts of the driver share during one run."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from sdfl_dist.driver.limits import Limits, clock
from sdfl_dist.driver.reuse.sources import Given
from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.running.state import RunState
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.store.record import Record
from sdfl_dist.watching.progress import Progress


@dataclass(frozen=True)
class Settings:
    """The checked arguments, other than the simulator and the problem."""

    method: Adaptive | Paper
    seeds: Seeds

    # These may differ between a run and its resume.
    callback: Callable[[OptimizeResult], object] | None = None
    lookahead: bool = False
    batch: int | None = None
    overlap: Overlap | None = None
    confirm: bool = True
    budget: int | None = None
    max_time: float | None = None
    placement: Placement = Placement(0, None, {}, None)
    progress: bool | None = False
    notes: tuple[str, ...] = ()  # on the arguments
    began: float = field(default_factory=clock)  # from which `max_time` counts
    folder: Path | None = None
    reuse: tuple[Given, ...] = ()
    given: frozenset[str] = frozenset()  # which of `rng`, `step`, `max_seed` were chosen


class Context(NamedTuple):
    seeds: Seeds
    limits: Limits
    state: RunState
    record: Record
    progress: Progress = Progress()

    def final_calls(self, goal: Goal) -> FinalCalls:
        return FinalCalls(goal, self.seeds.half, self.limits.confirm)

    @classmethod
    def for_script(cls, seeds: Seeds, record: Record, progress: Progress) -> "Context":
        """For calls that no search, limit or folder has a part in."""
        return cls(seeds, Limits(sys.maxsize), RunState(np.empty(0), None), record, progress)
