"""COBYQA, NOMAD and CMA-ES on a problem with constraints.

Each takes as many replications as leave it a set number of points for each variable and one more.
Those numbers did best in a trial of two or three each, on five of `constrained-tuning`'s problems.
None keeps a safety margin, since none has a setting for one.
"""

from __future__ import annotations

import contextlib
from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from benchmarks.peers import nomad_process
from benchmarks.peers.sample import Sample
from benchmarks.peers.scales import cma_strategy, first_step
from benchmarks.problems.goal import Constraint
from benchmarks.problems.problem import BudgetSpent, Oracle, Problem

NOMAD_STARTS = 3
NOMAD_MODEL_EVALUATIONS = 500  # in each search of its quadratic model; its own 2,000 are slow


def cobyqa(oracle: Oracle, problem: Problem, seed: int, points: int = 5) -> np.ndarray:
    """On one fixed set of seeds, with every constraint as its own, and linear ones as such."""
    sample = Sample(oracle, problem, seed, points * (problem.x0.size + 1))
    steps, goal = sample.steps, problem.goal
    with contextlib.suppress(BudgetSpent):
        minimize(
            lambda z: sample.value(goal.objective, steps.point(z)),
            np.zeros(problem.x0.size),
            method="COBYQA",
            bounds=Bounds(steps.lower, steps.upper),
            constraints=[_for_scipy(sample, c) for c in goal.constraints],
            options={"final_tr_radius": 1e-3},
        )
    return sample.best()


def _for_scipy(sample: Sample, constraint: Constraint) -> LinearConstraint | NonlinearConstraint:
    steps, goal, least = sample.steps, sample.goal, 0 if constraint.equality else -np.inf
    if goal.on_variables(constraint):
        n = steps.lower.size
        zs = np.random.default_rng(0).uniform(-1, 1, (2 * n + 2, n)).clip(steps.lower, steps.upper)
        design = np.column_stack([zs, np.ones(len(zs))])
        excesses = [goal.value(constraint.excess, steps.point(z)) for z in zs]
        plane = np.linalg.lstsq(design, excesses)[0]
        if np.allclose(design @ plane, excesses):
            return LinearConstraint(plane[:-1], least - plane[-1], -plane[-1])
    return NonlinearConstraint(lambda z: sample.excess(constraint, steps.point(z)), least, 0)


def nomad(oracle: Oracle, problem: Problem, seed: int, points: int = 8) -> np.ndarray:
    """On one fixed set of seeds, with its own integers and its progressive barrier.

    A point that breaks an inequality on the variables is refused at no cost in calls. If NOMAD
    stops or crashes with calls to spare, it starts again from its best point.
    """
    sample = Sample(oracle, problem, seed, points * (problem.x0.size + 1))
    steps, goal, whole = sample.steps, problem.goal, problem.integrality
    inequalities = [c for c in goal.constraints if not c.equality]

    def coordinates(x: np.ndarray) -> list[float]:
        return np.where(whole, x, steps.of(x)).clip(-1e6, 1e6).tolist()

    def blackbox(z: np.ndarray) -> list[float] | None:
        x = sample.on_equalities(np.where(whole, z, steps.point(np.where(whole, 0, z))))
        if not goal.allows(x):
            return None
        return [sample.value(goal.objective, x), *(sample.excess(c, x) for c in inequalities)]

    frame = np.where(whole, np.ceil(first_step(problem)), 1)
    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * len(inequalities),
        f"BB_INPUT_TYPE ( {' '.join(np.where(whole, 'I', 'R'))} )",
        f"INITIAL_FRAME_SIZE ( {' '.join(map(str, frame))} )",
        f"MAX_BB_EVAL {problem.budget}",
        f"MAX_EVAL {10 * problem.budget}",  # its own choice on integers, where it would say so
        f"QUAD_MODEL_MAX_EVAL {NOMAD_MODEL_EVALUATIONS}",
        "DISPLAY_DEGREE 0",
    ]
    with contextlib.suppress(BudgetSpent):
        for attempt in range(NOMAD_STARTS):
            start = sample.best() if attempt else sample.allowed(problem.x0)
            places = map(coordinates, (start, problem.lower, problem.upper))
            stream = f"SEED {NOMAD_STARTS * seed + attempt + 1}"
            nomad_process.optimize(blackbox, *places, [*settings, stream])
    return sample.best()


def cma_es(oracle: Oracle, problem: Problem, seed: int, points: int = 60) -> np.ndarray:
    """pycma's augmented Lagrangian, on fresh common seeds each generation; it answers its mean."""
    import cma

    n, goal = problem.x0.size, problem.goal
    sample = Sample(oracle, problem, seed, points * (n + 1))
    strategy = cma_strategy(sample.steps, seed)
    inequalities = [c for c in goal.constraints if not c.equality]

    @cache
    def point(*z: float) -> np.ndarray:
        return sample.on_equalities(sample.steps.point(z[:n]))

    def objective(z: np.ndarray) -> float:
        return sample.value(goal.objective, point(*z))

    def excesses(z: np.ndarray) -> list[float]:
        return [sample.excess(c, point(*z)) for c in inequalities]

    lagrangian = cma.ConstrainedFitnessAL(objective, excesses, logging=0, archives=False)
    with contextlib.suppress(BudgetSpent):
        while not strategy.stop():
            sample.redraw()
            zs = strategy.ask()
            strategy.tell(zs, [lagrangian(z) if inequalities else objective(z) for z in zs])
            if inequalities:
                lagrangian.update(strategy)
    return sample.allowed(sample.steps.point(strategy.result.xfavorite[:n]))
