"""What a search remembers of its calls and of its last fit, and its record in a checkpoint."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sdfl_dist.search.surrogate.gaussian_process.kernel import PRIORS, Hyperparameters, Priors
from sdfl_dist.search.surrogate.losses import Losses, set_apart
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.search.surrogate.samples import Called, Samples, remoteness
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.json_numbers import load_floats, save_floats


@dataclass
class Memory:
    samples: Samples  # of ordinary days
    losses: Losses
    is_noisy: Flags  # for each response
    is_chance: Flags  # for each named response: a limit on an output that has been 0 or 1 so far
    hypers: list[Hyperparameters]  # for each model
    noises: Floats  # for each model, of one call at the centre

    @classmethod
    def empty(cls, variables: int, goal: Responses, priors: Priors = PRIORS) -> Self:
        columns = goal.observations + len(goal.names)
        models = bool(goal.observations) + len(goal.names)
        return cls(
            Samples.empty(variables, columns),
            Losses.from_table(np.empty(0), variables, columns),
            is_noisy=np.zeros(columns, bool),
            is_chance=~np.isnan(goal.ends[:, 0]),
            hypers=[Hyperparameters.prior(variables, priors)] * models,
            noises=np.zeros(models),
        )

    @property
    def saw_noise(self) -> bool:
        return bool(self.is_noisy.any() or self.is_chance.any())

    def add(self, new: Samples) -> None:
        self.samples += new
        if not self.is_noisy.all():
            self.is_noisy = self.is_noisy | self.samples.show_noise()

    @contextmanager
    def for_now(self) -> Iterator[None]:
        """The samples that are added within it are forgotten after it."""
        kept = self.samples, self.losses
        yield
        self.samples, self.losses = kept

    def keep_nearest(self, centre: Floats, steps: Floats, most: int) -> None:
        """Losses go with the samples around them, since their chance is a ratio of the two."""
        if len(self.samples) > most:
            latest, losses = self.samples.rounds.max(), self.losses
            self.samples = kept = self.samples.nearest(centre, steps, most)
            last = remoteness(kept.points[-1:], latest - kept.rounds[-1:], centre, steps)
            ages = latest - np.floor(losses.seeds)
            self.losses = losses[remoteness(losses.points, ages, centre, steps) <= last]

    def keep_within(self, centre: Floats, reach: Floats) -> None:
        def are_within(points: Floats) -> Flags:
            return np.asarray((np.abs(points - centre) <= reach).all(axis=1))

        self.samples = self.samples[are_within(self.samples.points)]
        self.losses = self.losses[are_within(self.losses.points)]

    def without_losses(self, blocks: list[Called], column: int) -> list[Called]:
        """It keeps those apart, as it does any that the new calls reveal among its samples."""
        self.samples, blocks, found = set_apart(self.samples, blocks, column)
        self.is_noisy = self.is_noisy | found.rises.any(axis=0)
        self.losses = self.losses + found
        return blocks

    def watch_chances(self, goal: Responses, values: Floats) -> None:
        if self.is_chance.any():
            self.is_chance = self.is_chance & goal.are_chances(values)

    def save(self) -> dict[str, Any]:
        return {
            "samples": vars(self.samples),
            "losses": vars(self.losses),
            "is_noisy": self.is_noisy.tolist(),
            "is_chance": self.is_chance.tolist(),
            "hyperparameters": [each.save() for each in self.hypers],
            "noises": save_floats(self.noises),
        }

    @classmethod
    def loaded(cls, record: dict[str, Any]) -> Self:
        return cls(
            Samples(**record["samples"]),
            Losses(**record["losses"]),
            np.array(record["is_noisy"], bool),
            np.array(record["is_chance"], bool),
            list(map(Hyperparameters.loaded, record["hyperparameters"])),
            load_floats(record["noises"]),
        )
