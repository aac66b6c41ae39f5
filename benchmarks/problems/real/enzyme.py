"""libRoadRunner: fit the five rates of a stochastic enzyme assay to one observed time course.

The rates span decades, the fit has a curved valley, and it is flat wherever a step is too slow to
happen or too fast to matter.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems.real import Variable, study

MOLECULES = {"S": 300, "E": 40, "C": 0, "P": 0}
# rate: reactants, products, the value behind the observations
REACTIONS = {
    "binding": (["E", "S"], ["C"], 0.004),
    "release": (["C"], ["E", "S"], 0.2),
    "turnover": (["C"], ["E", "P"], 0.6),
    "decay": (["P"], [], 0.03),
    "denaturing": (["E"], [], 0.02),
}


@cache
def _model() -> Any:
    import roadrunner

    model = roadrunner.RoadRunner()
    model.addCompartment("tube", 1, False)
    for species, count in MOLECULES.items():
        model.addSpecies(species, "tube", initAmount=count, forceRegenerate=False)
    for rate, (reactants, products, value) in REACTIONS.items():
        model.addParameter(rate, value, False)
        model.addReaction(f"r_{rate}", reactants, products, "*".join([rate, *reactants]), False)
    model.regenerateModel()
    model.setIntegrator("gillespie")
    model.integrator.variable_step_size = False
    return model


def _time_course(seed: int, rates: dict[str, float]) -> np.ndarray:
    model = _model()
    model.reset()
    for rate, value in rates.items():
        model[rate] = value
    model.integrator.seed = int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)
    return np.array(model.simulate(0, 40, 21, list(MOLECULES)))[1:]


@cache
def _observed() -> np.ndarray:
    return _time_course(2**41, {rate: value for rate, (*_, value) in REACTIONS.items()})


def misfit(seed: int, **rates: float) -> float:
    """The root mean square error, with each species in units of its observed peak."""
    error = (_time_course(seed, rates) - _observed()) / _observed().max(axis=0)
    return np.sqrt(np.mean(error**2))


PROBLEM = study(
    "enzyme",
    misfit,
    400,
    binding=Variable(0.001, 1e-5, 1),
    release=Variable(1, 0.001, 10),
    turnover=Variable(0.1, 0.001, 10),
    decay=Variable(0.1, 1e-4, 1),
    denaturing=Variable(0.001, 1e-4, 1),
)
