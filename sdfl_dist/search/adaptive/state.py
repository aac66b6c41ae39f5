"""All that the search carries from one sweep to the next, and its record in a checkpoint.

docs/development/formats.md has the record's schema. Points and steps are in the coordinates of
`Scale`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import LAG
from sdfl_dist.search.adaptive.steps import Steps
from sdfl_dist.search.adaptive.trust import Trust
from sdfl_dist.search.surrogate.memory import Memory
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.json_numbers import load_float, save_float


class Path(NamedTuple):
    incumbent: Floats  # the best of the points that have been tried
    centre: Floats  # the move that the next round checks
    previous: Floats  # the last round's centre
    lagging: Floats  # a running mean of the centres before it

    def on_to(self, incumbent: Floats, centre: Floats) -> "Path":
        lagging = self.lagging + LAG * (self.previous - self.lagging)
        return Path(incumbent, centre, self.centre, lagging)


class Plan(NamedTuple):
    """What the next round needs of the surrogate, which no checkpoint holds."""

    repeats: Floats  # points to run again
    proposals: Floats
    look: Floats  # a point to run on many seeds before anything is decided, or none
    sharing: int | None = None  # the points on one seed, if the seeds call for fewer than all
    level_share: float = 0.0  # of its calls, for the centre on seeds of its own
    rounds: int = 0  # that have been made of it
    need: float = 0.0  # of the calls for a confirmation, to confirm the incumbent


@dataclass
class State:
    path: Path
    steps: Steps
    trust: Trust
    memory: Memory
    plan: Plan
    value: float = math.nan  # the surrogate's, at the incumbent
    rounds: int = 0
    stalled: int = 0  # rounds since the incumbent changed
    spent: int = 0
    next_draw: int = 0
    replications: int = 1  # in the last round
    converged: bool = False

    @classmethod
    def first(cls, space: Space, goal: Responses) -> Self:
        nothing = np.empty((0, space.size))
        path, memory = Path(*[space.start] * 4), Memory.empty(space.size, goal)
        return cls(path, Steps(space), Trust(), memory, Plan(nothing, nothing, nothing))

    @property
    def exact_responses(self) -> Flags:
        """Values differ between points, and these have never differed between seeds."""
        has_repeats, is_chance = self.rounds > 1 or self.replications > 1, self.memory.is_chance
        exact = ~self.memory.is_noisy & (has_repeats and self.steps.saw_effect)
        exact[exact.size - is_chance.size :] &= ~is_chance  # its event may yet come
        return exact

    @property
    def is_exact(self) -> bool:
        return bool(self.exact_responses.all())

    def save(self) -> dict[str, Any]:
        return {
            "path": {name: point.tolist() for name, point in self.path._asdict().items()},
            "steps": self.steps.save(),
            "trust": self.trust._asdict(),
            "memory": self.memory.save(),
            "plan": {name: np.asarray(part).tolist() for name, part in self.plan._asdict().items()},
            "value": save_float(self.value),
            **{name: getattr(self, name) for name in COUNTS},
        }

    @classmethod
    def loaded(cls, record: dict[str, Any], space: Space) -> Self:
        plan = record["plan"]
        points = {
            name: np.array(plan[name], float).reshape(len(plan[name]), space.size)
            for name in ("repeats", "proposals", "look")
        }
        return cls(
            Path(**{name: np.array(point, float) for name, point in record["path"].items()}),
            Steps.loaded(record["steps"], space),
            Trust(**record["trust"]),
            Memory.loaded(record["memory"]),
            Plan(**plan | points),
            load_float(record["value"]),
            **{name: record[name] for name in COUNTS},
        )


COUNTS = ("rounds", "stalled", "spent", "next_draw", "replications", "converged")
