"""Problems made from simulation models, whose truth is a mean over reserved seeds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.problems.problem import Problem

RESERVED_SEED = 2**40  # beyond any seed that a solver draws


def sample_mean(
    simulate: Callable[[np.ndarray, int], float], replications: int
) -> Callable[[np.ndarray], float]:
    return lambda x: float(np.mean([simulate(x, RESERVED_SEED + h) for h in range(replications)]))


def simopt_streams(seed: int, count: int) -> list:
    from mrg32k3a.mrg32k3a import MRG32k3a

    state = tuple(int(word) + 1 for word in np.random.SeedSequence(seed).generate_state(6) >> 1)
    return [MRG32k3a(state, [0, i, 0]) for i in range(count)]


def simopt(
    name: str,
    key: str,
    replications: int,
    floor: float | None = None,
    *,
    x0: Sequence[float] | None = None,
    budget: int | None = None,
    integers: Sequence[int] = (),
    **model_factors: object,
) -> Problem:
    """Wrap a SimOpt problem, whose truth is the mean of `replications` runs on reserved seeds.

    `floor` lifts a lower bound at which the model is undefined. `x0` and `budget` replace SimOpt's
    own; `integers` lists whole variables of a problem that SimOpt does not call discrete.
    """
    from simopt.directory import problem_directory

    native = problem_directory[key](model_fixed_factors=model_factors)
    sign = -native.minmax[0]
    integrality = np.full(native.dim, native.variable_type.name == "DISCRETE")
    integrality[list(integers)] = True

    def simulate(x: np.ndarray, seed: int) -> float:
        point = tuple(round(v) if i else float(v) for v, i in zip(x, integrality, strict=True))
        streams = simopt_streams(seed, native.model.n_rngs)
        native.model.factors.update(native.vector_to_factor_dict(point))
        native.model.before_replicate(streams)
        native.before_replicate(streams)
        return sign * float(native.replicate(point).objectives[0].value())

    lower = np.array(native.lower_bounds, dtype=float)
    return Problem(
        name,
        simulate,
        sample_mean(simulate, replications),
        x0=np.array(native.factors["initial_solution"] if x0 is None else x0, dtype=float),
        lower=lower if floor is None else np.maximum(lower, floor),
        upper=np.array(native.upper_bounds, dtype=float),
        integrality=integrality,
        budget=budget or native.factors["budget"],
        random_point=native.get_random_solution,
        exact=False,
    )


def on_simplex(problem: Problem) -> Problem:
    """Take weights in place of shares that must sum to one, so that a box is all that is left."""
    return replace(
        problem,
        simulate=lambda x, seed: problem.simulate(x / x.sum(), seed),
        truth=lambda x: problem.truth(x / x.sum()),
    )


def priced(problem: Problem, price: float) -> Problem:
    """Charge `price` per unit of each variable, in place of a limit on their total."""
    return replace(
        problem,
        simulate=lambda x, seed: problem.simulate(x, seed) + price * float(x.sum()),
        truth=lambda x: problem.truth(x) + price * float(x.sum()),
    )


def staffing() -> Problem:
    """Whole staff for eight shifts; unserved Poisson demand is carried to the next shift."""
    rates = np.array([2, 5, 11, 16, 9, 13, 6, 1])

    def cost(x: np.ndarray, demand: np.ndarray) -> np.ndarray:
        staff, backlog, waiting = np.round(x), 0.0, 0.0
        for shift in range(rates.size):
            backlog = np.maximum(backlog + demand[..., shift] - staff[shift], 0)
            waiting = waiting + backlog
        return staff.sum() + 2 * waiting

    days = np.random.default_rng(RESERVED_SEED).poisson(rates, (20000, rates.size))
    return Problem(
        "staffing",
        simulate=lambda x, seed: float(cost(x, np.random.default_rng(seed).poisson(rates))),
        truth=lambda x: float(cost(x, days).mean()),
        x0=np.full(8, 15.0),
        lower=np.zeros(8),
        upper=np.full(8, 30.0),
        integrality=np.ones(8, bool),
        budget=3000,
        exact=False,
    )
