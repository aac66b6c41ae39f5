"""All that the search carries from one sweep to the next, and its record in a checkpoint.

docs/method.md has the record's schema. Points and steps are in the coordinates of `Scale`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.steps import Steps
from sdfl_dist.search.model.kernel import Hyperparameters
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.json_numbers import (
    load_float,
    load_floats,
    pack_floats,
    save_float,
    save_floats,
    unpack_floats,
)


class View(NamedTuple):
    """What an earlier sweep's model was made of."""

    centre: Floats
    steps: Floats
    hypers: list[Hyperparameters]
    samples: Samples

    def save(self) -> list[Any]:
        table = pack_floats(self.samples.table())
        return [self.centre.tolist(), self.steps.tolist(), save_hypers(self.hypers), table]

    @classmethod
    def loaded(cls, saved: list[Any], responses: int) -> Self:
        centre, steps, hypers, table = saved
        samples = Samples.from_table(unpack_floats(table), len(centre), responses)
        return cls(np.array(centre, float), np.array(steps, float), load_hypers(hypers), samples)


@dataclass
class State:
    centre: Floats  # of the next round
    previous: Floats  # the last round's centre
    lagging: Floats  # a running mean of the centres before it
    incumbent: Floats  # the best of the points that have been tried
    proposals: Floats
    steps: Steps
    samples: Samples
    hypers: list[Hyperparameters]  # for each model
    noises: Floats  # for each model, of one call at the centre
    is_noisy: Flags  # for each response
    is_chance: Flags  # for each named response: a limit on an output that has been 0 or 1 so far
    # Of the objective and each constraint's excess, in the user's units: see `Region.merits`.
    prices: Floats
    sigma: Floats  # by which a calibration's residuals were last weighed
    wider: View | None = None  # for the answer's sensitivity alone
    level_share: float = 0.0  # of the next round, for the centre on seeds of its own
    value: float = math.nan  # the model's, at the incumbent
    first_value: float = math.nan  # the first model's, at its centre
    probe_noise: float = 0.0  # of a probe's mean less the centre's
    noise_is_shared: bool = False
    suspects_wall: bool = False  # calls fail here, and may not at the start
    rounds: int = 0
    stalled: int = 0  # rounds since the incumbent changed
    spent: int = 0
    next_draw: int = 0
    replications: int = 1
    converged: bool = False

    @classmethod
    def first(cls, space: Space, goal: Responses) -> Self:
        x, n, columns = space.start, space.size, goal.observations + len(goal.names)
        models = bool(goal.observations) + len(goal.names)
        return cls(
            *(x, x, x, x),
            proposals=np.empty((0, n)),
            steps=Steps(space),
            samples=Samples.empty(n, columns),
            hypers=[Hyperparameters.prior(n)] * models,
            noises=np.zeros(models),
            is_noisy=np.zeros(columns, bool),
            is_chance=~np.isnan(goal.ends[:, 0]),
            prices=np.zeros(len(goal.functions)),
            sigma=np.full(goal.observations, np.inf),
        )

    @property
    def saw_noise(self) -> bool:
        return bool(self.is_noisy.any() or self.is_chance.any())

    @property
    def exact_responses(self) -> Flags:
        """Values differ between points, and these have never differed between seeds."""
        has_repeats = self.rounds > 1 or self.replications > 1
        exact = ~self.is_noisy & (has_repeats and self.steps.saw_effect)
        exact[exact.size - self.is_chance.size :] &= ~self.is_chance  # its event may yet come
        return exact

    @property
    def is_exact(self) -> bool:
        return bool(self.exact_responses.all())

    def save(self) -> dict[str, Any]:
        steps = self.steps
        return {
            "centres": [x.tolist() for x in (self.centre, self.previous, self.lagging)],
            "incumbent": self.incumbent.tolist(),
            "proposals": self.proposals.tolist(),
            "steps": [x.tolist() for x in (steps.lengths, steps.widest)],
            "effects": [x.tolist() for x in (steps.has_effect, steps.silent, steps.tied)],
            "samples": pack_floats(self.samples.table()),
            "first_value": save_float(self.first_value),
            "wider": self.wider and self.wider.save(),
            "models": save_hypers(self.hypers),
            "noises": [save_floats(self.noises), self.is_noisy.tolist(), self.is_chance.tolist()],
            "sigma": save_floats(self.sigma),
            "prices": save_floats(self.prices),
            "estimates": list(map(save_float, (self.value, self.probe_noise, self.level_share))),
            "counts": [self.rounds, self.stalled, self.spent, self.next_draw, self.replications],
            "flags": [self.noise_is_shared, self.suspects_wall, self.converged],
        }

    def load(self, record: dict[str, Any]) -> None:
        steps, n = self.steps, self.centre.size
        self.centre, self.previous, self.lagging = np.array(record["centres"], float)
        self.incumbent = np.array(record["incumbent"], float)
        self.proposals = np.array(record["proposals"], float).reshape(len(record["proposals"]), n)
        steps.lengths, steps.widest = np.array(record["steps"], float)
        steps.has_effect, steps.silent, steps.tied = np.array(record["effects"], bool)
        self.samples = Samples.from_table(unpack_floats(record["samples"]), n, self.is_noisy.size)
        self.first_value = load_float(record["first_value"])
        self.wider = record["wider"] and View.loaded(record["wider"], self.is_noisy.size)
        self.hypers = load_hypers(record["models"])
        noises, is_noisy, is_chance = record["noises"]
        self.noises = load_floats(noises)
        self.is_noisy, self.is_chance = np.array(is_noisy, bool), np.array(is_chance, bool)
        self.prices, self.sigma = load_floats(record["prices"]), load_floats(record["sigma"])
        self.value, self.probe_noise, self.level_share = map(load_float, record["estimates"])
        self.rounds, self.stalled, self.spent, self.next_draw, self.replications = record["counts"]
        self.noise_is_shared, self.suspects_wall, self.converged = record["flags"]


def save_hypers(hypers: list[Hyperparameters]) -> list[Any]:
    return [
        [each.log_variances.tolist(), each.log_metric.tolist(), each.log_knee] for each in hypers
    ]


def load_hypers(saved: list[Any]) -> list[Hyperparameters]:
    return [
        Hyperparameters(np.array(variances), np.reshape(metric, (len(metric),) * 2), knee)
        for variances, metric, knee in saved
    ]
