"""One run of a solver on a problem, in a form that a process pool can carry."""

from __future__ import annotations

import importlib
import sys
import warnings
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.peers.one_objective import PEERS
from benchmarks.problems import suites
from benchmarks.problems.goal import Outputs
from benchmarks.problems.problem import Claim, Oracle, Problem, Solver


class Answer(NamedTuple):
    x: np.ndarray
    value: float  # of the problem's truth
    holding: tuple[bool, ...] = ()  # whether each constraint truly holds
    statuses: tuple[str, ...] = ()  # what the solver said of each


def product(oracle: Oracle, problem: Problem, seed: int, **options: object) -> np.ndarray | Claim:
    """`sdfl_dist.minimize` or `calibrate` at its defaults; `functools.partial` can add options."""
    import sdfl_dist

    warnings.filterwarnings("ignore", "The start breaks")
    asked, goal, forbidden = 0, problem.goal, []
    if goal:
        texts = [constraint.text for constraint in goal.constraints]
        options |= {"names": list(goal.names), "objective": goal.objective, "constraints": texts}
    if problem.data:
        options |= {"sigma": problem.data.sigma}
    if problem.choices:
        choices = {name: list(values) for name, values in problem.choices.items()}
        options |= {"names": list(problem.names), "choices": choices}
    if problem.starts > 1:
        options.setdefault("starts", problem.starts)
    # A user would not also declare a choice whole.
    integrality = problem.integrality.copy()
    integrality[[problem.names.index(name) for name in problem.choices]] = False

    def simulate(x: np.ndarray, seed: int) -> float | Outputs | np.ndarray:
        nonlocal asked
        asked += 1
        if goal and not goal.allows(x):
            forbidden.append(np.array(x))
        return oracle(x, seed)

    result = (sdfl_dist.calibrate if problem.data else sdfl_dist.minimize)(
        simulate,
        problem.x0,
        *([problem.data.target] if problem.data else []),
        bounds=list(zip(problem.lower, problem.upper, strict=True)),
        integrality=integrality,
        budget=problem.budget,
        rng=seed,
        workers=0,
        progress=False,
        **options,
    )
    # The oracle's refusal is not enough: minimize would take it for a failed call and go on.
    if asked > problem.budget:
        raise RuntimeError(f"{problem.name}: {asked} calls on a budget of {problem.budget}")
    if forbidden:
        raise RuntimeError(f"{problem.name}: a call at {forbidden[0]} breaks a known constraint")
    return Claim(result.x, tuple(c.status for c in result.constraints)) if goal else result.x


def unconfirmed(oracle: Oracle, problem: Problem, seed: int) -> np.ndarray | Claim:
    """Like the peers, it spends no calls on confirming the constraints."""
    return product(oracle, problem, seed, confirm=False)


def resolve(solver: Solver | str) -> Solver:
    """Accept a solver, a peer's name or `module:function`."""
    if not isinstance(solver, str):
        return solver
    if solver in PEERS:
        return PEERS[solver]
    module, colon, function = solver.partition(":")
    if not colon:
        raise ValueError(f"{solver!r} is neither module:function nor one of {', '.join(PEERS)}")
    return getattr(importlib.import_module(module), function)


def run(
    solver: Solver | str, suite: str, name: str, regime: str, seed: int, share: float = 1
) -> Answer:
    """Solve one problem on `share` of its budget."""
    problem = suites.load(suite)[name]
    problem = replace(problem, budget=int(share * problem.budget))
    found = resolve(solver)(Oracle(problem, regime), problem, seed)
    x, statuses = found if isinstance(found, Claim) else (found, ())
    x = np.clip(x, problem.lower, problem.upper)
    return Answer(x, *_truth(suite, name, tuple(x)), statuses)


def run_peer(peer: str, suite: str, name: str, regime: str, seed: int, share: float = 1) -> Answer:
    """As `run`, but a peer that crashes or diverges is reported and left at the start."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            answer = run(peer, suite, name, regime, seed, share)
        if np.isfinite(answer.value):
            return answer
        fault = f"ended on {answer.value}"
    except ImportError:
        raise  # a peer that is not installed has not lost
    except Exception as error:
        fault = f"raised {error!r}"
    print(f"{peer} on {name} ({regime}, seed {seed}) {fault}; scored at x0", file=sys.stderr)
    x0 = suites.load(suite)[name].x0
    return Answer(x0, *_truth(suite, name, tuple(x0)))


@cache  # a truth can cost more than the run, and many runs end on the same point
def _truth(suite: str, name: str, x: tuple[float, ...]) -> tuple[float, tuple[bool, ...]]:
    problem, point = suites.load(suite)[name], np.array(x)
    if problem.goal is None:
        return problem.truth(point), ()
    point = np.where(problem.integrality, np.round(point), point)
    return problem.truth(point), problem.goal.holding(point, problem.means(point))
