"""A network of first-order reactions: libRoadRunner's Gillespie runs, and their exact means."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import expm


@dataclass
class Network:
    molecules: dict[str, int]  # at the start
    reactions: dict[str, tuple[str, list[str]]]  # rate -> the one reactant, the products
    observed: list[str]
    readings: int  # one after each unit of time

    def run(self, seed: int, **rates: float) -> np.ndarray:
        """A row for each observed species."""
        model = self._model
        model.reset()
        for rate, value in rates.items():
            model[rate] = value
        model.integrator.seed = int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)
        return np.array(model.simulate(0, self.readings, self.readings + 1, self.observed))[1:].T

    def means(self, **rates: float) -> np.ndarray:
        """With one reactant to each reaction, the means follow the rate equations exactly."""
        place = list(self.molecules).index
        flows = np.zeros((len(self.molecules),) * 2)
        for rate, (reactant, products) in self.reactions.items():
            flows[place(reactant), place(reactant)] -= rates[rate]
            for product in products:
                flows[place(product), place(reactant)] += rates[rate]
        step, course = expm(flows), [np.array(list(self.molecules.values()), float)]
        for _ in range(self.readings):
            course.append(step @ course[-1])
        return np.transpose(course)[[place(species) for species in self.observed], 1:]

    @cached_property
    def _model(self) -> Any:
        import roadrunner

        model = roadrunner.RoadRunner()
        model.addCompartment("cell", 1, False)
        for species, count in self.molecules.items():
            model.addSpecies(species, "cell", initAmount=count, forceRegenerate=False)
        for rate, (reactant, products) in self.reactions.items():
            model.addParameter(rate, 1, False)
            model.addReaction(f"r_{rate}", [reactant], products, f"{rate} * {reactant}", False)
        model.regenerateModel()
        model.setIntegrator("gillespie")
        model.integrator.variable_step_size = False
        return model
