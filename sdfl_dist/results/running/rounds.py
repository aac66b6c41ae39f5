"""A round that is out: its calls have been asked for, and its stage has not had it whole."""

import math
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.simulators.calls import Call, Outcome
from sdfl_dist.utils.arrays import Counts, Floats


@dataclass(eq=False)
class Round:
    requests: list[Request]
    ids: range  # of its calls
    plan: Any  # its stage's own plain record of it
    # For each call. Plain numbers are kept as such, since there may be millions.
    values: Floats  # infinite until it has finished
    named: dict[int, Replications] = field(default_factory=dict)  # by its place
    failures: int = 0
    deadline: float = math.inf  # on this process's clock
    is_cut: bool = False  # by a limit, so that its missing calls will never come

    def __post_init__(self) -> None:
        self.missing = int(np.isinf(self.values).sum())

    @property
    def is_over(self) -> bool:
        return self.is_cut or not self.missing

    def enter(self, call: Call, outcome: Outcome, goal: Goal) -> None:
        place = call.id - self.ids.start
        self.values[place] = outcome.value
        self.missing -= 1
        if outcome.failure:
            self.failures += 1
        elif outcome.outputs is not None or goal.derives:
            self.named[place] = Replications.of_outcome(outcome).with_derived(goal, call.point)

    def samples(self) -> list[Replications]:
        """For each request, up to its first missing call: later ones would favour quick seeds."""
        ends = accumulate((request.count for request in self.requests), initial=0)
        return [self._between(*span) for span in pairwise(ends)]

    def _between(self, start: int, end: int) -> Replications:
        if (is_missing := np.isinf(self.values[start:end])).any():
            end = start + int(is_missing.argmax())
        return self.at(np.arange(start, end))

    def at(self, places: Counts) -> Replications:
        if not self.named:
            return Replications.of_values(self.values[places])
        return Replications.joined(
            self.named.get(k) or Replications.of_values(self.values[k : k + 1])
            for k in places.tolist()
        )
