"""All that the search carries from one sweep to the next, and its record in a checkpoint.

docs/method.md has the record's schema. Points and steps are in the coordinates of `Scale`.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.kernel import Hyperparameters
from sdfl_dist.search.adaptive.samples import Samples
from sdfl_dist.search.adaptive.steps import Steps
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, save_float


@dataclass
class State:
    centre: Floats  # of the next round
    previous: Floats  # the last round's centre
    lagging: Floats  # a running mean of the centres before it
    incumbent: Floats  # the best of the points that have been tried
    proposals: Floats
    steps: Steps
    samples: Samples
    hyper: Hyperparameters
    value: float = math.nan  # the model's, at the incumbent
    noise: float = 0.0  # of one call at the centre
    probe_noise: float = 0.0  # of a probe's mean less the centre's
    noise_is_shared: bool = False
    suspects_wall: bool = False  # calls fail here, and may not at the start
    saw_noise: bool = False
    rounds: int = 0
    stalled: int = 0  # rounds since the incumbent changed
    spent: int = 0
    next_draw: int = 0
    replications: int = 1
    converged: bool = False

    @classmethod
    def first(cls, space: Space) -> Self:
        x, n = space.start, space.size
        nothing = np.empty((0, n))
        return cls(x, x, x, x, nothing, Steps(space), Samples.empty(n), Hyperparameters.prior(n))

    @property
    def is_exact(self) -> bool:
        """Values differ between points, and have never differed between seeds."""
        has_repeats = self.rounds > 1 or self.replications > 1
        return has_repeats and self.steps.saw_effect and not self.saw_noise

    def save(self) -> dict[str, Any]:
        steps, samples, hyper = self.steps, self.samples, self.hyper
        return {
            "centres": [x.tolist() for x in (self.centre, self.previous, self.lagging)],
            "incumbent": self.incumbent.tolist(),
            "proposals": self.proposals.tolist(),
            "steps": [x.tolist() for x in (steps.lengths, steps.widest)],
            "effects": [x.tolist() for x in (steps.has_effect, steps.silent, steps.tied)],
            "samples": np.column_stack(samples.columns()).tolist(),
            "model": [hyper.log_variances.tolist(), hyper.log_metric.tolist(), hyper.log_knee],
            "estimates": list(map(save_float, (self.value, self.noise, self.probe_noise))),
            "counts": [self.rounds, self.stalled, self.spent, self.next_draw, self.replications],
            "flags": [self.noise_is_shared, self.suspects_wall, self.saw_noise, self.converged],
        }

    def load(self, record: dict[str, Any]) -> None:
        steps, n = self.steps, self.centre.size
        self.centre, self.previous, self.lagging = np.array(record["centres"], float)
        self.incumbent = np.array(record["incumbent"], float)
        self.proposals = np.array(record["proposals"], float).reshape(len(record["proposals"]), n)
        steps.lengths, steps.widest = np.array(record["steps"], float)
        steps.has_effect, steps.silent, steps.tied = np.array(record["effects"], bool)
        self.samples = Samples.from_rows(record["samples"], n)
        variances, metric, knee = record["model"]
        self.hyper = Hyperparameters(np.array(variances), np.reshape(metric, (n, n)), knee)
        self.value, self.noise, self.probe_noise = map(load_float, record["estimates"])
        self.rounds, self.stalled, self.spent, self.next_draw, self.replications = record["counts"]
        self.noise_is_shared, self.suspects_wall, self.saw_noise, self.converged = record["flags"]
