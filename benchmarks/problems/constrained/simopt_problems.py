"""SimOpt's constrained problems, on its own models, some made shorter so that a call is quick."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems.constrained import averaged, constrained, numbered, simopt_means
from benchmarks.problems.goal import Constraint, Goal, Outputs
from benchmarks.problems.problem import Problem
from benchmarks.problems.simulations import RESERVED_SEED, simopt_streams

Simulate = Callable[[np.ndarray, int], Outputs]


def _model(key: str, outputs: Callable[[dict], Outputs], **factors: object) -> Simulate:
    """`outputs` names the model's responses. SimOpt is imported on the first call."""

    @cache
    def native() -> Any:
        from simopt.directory import problem_directory

        problem = problem_directory[key]()
        problem.model.factors.update(factors)
        return problem

    def simulate(x: np.ndarray, seed: int) -> Outputs:
        model = native().model
        model.factors.update(native().vector_to_factor_dict(tuple(x.tolist())))
        model.before_replicate(simopt_streams(seed, model.n_rngs))
        return {name: float(value) for name, value in outputs(model.replicate()[0]).items()}

    return simulate


def _sampled(simulate: Simulate, replications: int) -> Callable[[np.ndarray], Outputs]:
    return lambda x: averaged([simulate(x, RESERVED_SEED + h) for h in range(replications)])


def facilities() -> Problem:
    """FACSIZE-1: a limit on a rare 0/1 event, which the start never sees."""
    return constrained(
        "facilities",
        _model("FACSIZE-1", lambda r: {"stockout": r["stockout_flag"]}),
        simopt_means.facilities,
        Goal(numbered("x", 3), "x1 + x2 + x3", [Constraint("stockout <= 0.05", 1173)]),
        x0=[300] * 3,
        bounds=(0, np.inf),
        minimiser=[191.3588, 190.7899, 194.9308],
        budget=1000,
    )


def activities() -> Problem:
    """SAN-2: thirteen mean durations, with deadlines at two nodes that the start misses by far."""

    def outputs(responses: dict) -> Outputs:
        return {f"node{n}": responses["longest_path_to_all_nodes"][n - 1] for n in (6, 8, 9)}

    names = numbered("x", 13)
    objective = " + ".join(["node9", *(f"1 / {name}" for name in names)])
    deadlines = [Constraint("node6 <= 5", 0.54, 0.013), Constraint("node8 <= 5", 0.21, 0.013)]
    return constrained(
        "activities",
        _model("SAN-2", outputs),
        simopt_means.activities,
        Goal(names, objective, deadlines),
        x0=[8] * 13,
        bounds=(0.01, 100),
        minimiser=[
            0.7823, 1.4637, 1.315, 0.8732, 1.564, 1.1746, 0.9865,
            1.2678, 1.1868, 1.3319, 1.2356, 1.2647, 1.2329,
        ],
        budget=1000,
        exact=False,
    )  # fmt: skip


def routing() -> Problem:
    """NETWORK-1, on its five fastest networks: shares that must sum to one."""
    count = simopt_means.NETWORKS
    names, factors = (
        numbered("p", count),
        {"n_messages": simopt_means.MESSAGES, "n_networks": count},
    )
    return constrained(
        "routing",
        _model("NETWORK-1", lambda r: {"cost": r["total_cost"]}, **factors),
        simopt_means.routing,
        # The model rescales the shares, so the multiplier is 0. This is about the cost itself.
        Goal(names, "cost", [Constraint(" + ".join(names) + " == 1", 4)]),
        x0=[1 / count] * count,
        bounds=(0.001, 1),  # it cannot rescale shares that are all 0
        minimiser=[0.001, 0.3903, 0.2656, 0.1936, 0.1495],
        exact=False,
    )


def contamination() -> Problem:
    """CONTAM-2: a chance constraint at each of five stages, from a corner of the box."""

    def outputs(responses: dict) -> Outputs:
        return {f"safe{i + 1}": level <= 0.1 for i, level in enumerate(responses["level"])}

    # No variable moves the first stage, which always holds, so its price is never charged.
    names, multipliers = numbered("u", 5), [1, 0.52, 0.42, 0.44, 0.71]
    stages = [Constraint(f"safe{i + 1} >= 0.8", m, 0.0013) for i, m in enumerate(multipliers)]
    return constrained(
        "contamination",
        _model("CONTAM-2", outputs),
        simopt_means.contamination,
        Goal(names, " + ".join(names), stages),
        x0=[1] * 5,
        bounds=(0, 1),
        minimiser=[0, 0.66915, 0.73802, 0.7415, 0.74262],
        budget=600,
        exact=False,
    )


def matchmaking() -> Problem:
    """CHESS-1, with 100 players: one variable, and one noisy mean traded against another."""

    def outputs(responses: dict) -> Outputs:
        return {"mismatch": responses["avg_diff"], "wait": responses["avg_wait_time"]}

    simulate = _model("CHESS-1", outputs, num_players=100)
    return constrained(
        "matchmaking",
        simulate,
        _sampled(simulate, 1000),
        Goal(["width"], "mismatch", [Constraint("wait <= 5", 8.2, 0.06)]),
        x0=[150],
        bounds=(10, 2400),  # any narrower, and a day may pass with no match
        minimiser=[82.028],
        budget=150,
        exact=False,
    )


def restaurant() -> Problem:
    """TABLEALLOCATION-1: whole tables of four sizes, in a room of 50 seats.

    SimOpt's 80 seats hold all who come, so that limit would not bind.
    """
    model = _model("TABLEALLOCATION-1", lambda r: {"revenue": r["total_revenue"]})

    def simulate(x: np.ndarray, seed: int) -> Outputs:
        return model(x.astype(int), seed)

    seats = Constraint("2 * twos + 4 * fours + 6 * sixes + 8 * eights <= 50", 43.16)
    return constrained(
        "restaurant",
        simulate,
        _sampled(simulate, 400),
        Goal(["twos", "fours", "sixes", "eights"], "-revenue", [seats]),
        x0=[10, 4, 1, 1],
        bounds=(0, [25, 12, 8, 6]),
        minimiser=[3, 4, 2, 2],
        whole=True,
        exact=False,
    )
