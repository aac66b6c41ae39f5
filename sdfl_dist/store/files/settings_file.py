"""`settings.json`: what makes a run this run, and must not change when it resumes."""

import dataclasses
import math
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.designs import Designs
from sdfl_dist.problem.domain.choices import Choices, is_plain, is_quantity
from sdfl_dist.problem.goals.constraints import (
    Constraint,
    Linear,
    linear_constraint,
    parse_constraint,
)
from sdfl_dist.problem.goals.goal import Goal, with_choices, with_objective, with_target
from sdfl_dist.problem.goals.objectives import with_objectives
from sdfl_dist.problem.goals.target import Target
from sdfl_dist.problem.variables import Problem, problem_of_designs
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats

PRODUCT = "sdfl-dist"
FORMAT = 3
CALIBRATE, ESTIMATE, TRADEOFF = "calibrate", "estimate", "tradeoff"
GOALS = {1: "minimize", -1: "maximize"}
SIGNS = {word: sign for sign, word in GOALS.items()} | {CALIBRATE: 1, ESTIMATE: 1, TRADEOFF: 1}

Description = dict[str, Any]


def describe(problem: Problem, seeds: Seeds, method: Any) -> Description:
    """`method` is a dataclass of its options."""
    given = problem.x0 if problem.given_x0 is None else problem.given_x0
    columns = (given, problem.lower, problem.upper, problem.integer, problem.step)
    rows = zip(problem.names, *(column.tolist() for column in columns), strict=True)
    return {
        "format": FORMAT,
        "written_by": f"{PRODUCT} {_release()}",
        "goal": CALIBRATE if problem.goal.target else GOALS[problem.sign],
        "variables": [
            {
                "name": name,
                "start": start,
                "min": _or_none(lower),
                "max": _or_none(upper),
                "integer": integer,
                "step": _or_none(step),
            }
            | ({"choices": save_choices(problem.choices[name])} if name in problem.choices else {})
            for name, start, lower, upper, integer, step in rows
        ],
        "starts": problem.starts,
        "moved_start": None if problem.given_x0 is None else problem.x0.tolist(),
        "objective": None if problem.goal.target else problem.goal.text,
        "target": problem.goal.target and _save_target(problem.goal.target),
        "constraints": [
            _save_constraint(each, problem, given) for each in problem.goal.constraints
        ],
        "method": type(method).__name__,
        "options": {name: _or_none(value) for name, value in dataclasses.asdict(method).items()},
        "rng": _save_rng(seeds.rng),
        "seed_keys": seeds.keys.tolist(),
        "max_seed": seeds.max_seed,
    } | (_of_designs(problem) if problem.designs else _of_tradeoff(problem.goal))


def _of_tradeoff(goal: Goal) -> Description:
    objectives = [[each.text, GOALS[each.sign]] for each in goal.objectives]
    found = {"goal": TRADEOFF, "objective": None, "objectives": objectives, "points": goal.points}
    return found if objectives else {}


def _of_designs(problem: Problem) -> Description:
    assert problem.designs
    goal = ESTIMATE if problem.designs.replications else GOALS[problem.sign]
    return {"goal": goal, "designs": save_designs(problem)}


def save_designs(problem: Problem) -> dict[str, Any]:
    """All of this may change when the run goes on, so the checkpoint has the latest."""
    designs = problem.designs
    assert designs
    return {
        "labels": [list(each) if isinstance(each, tuple) else each for each in designs.labels],
        "points": designs.points.tolist(),
        "integer": problem.integer.tolist(),
        "choices": {name: save_choices(each) for name, each in problem.choices.items()},
        "sign": problem.sign,
        "replications": designs.replications,
        "tolerance": designs.tolerance,
        "confidence": designs.confidence,
    }


def with_designs(problem: Problem, saved: dict[str, Any]) -> Problem:
    labels = tuple(tuple(each) if isinstance(each, list) else each for each in saved["labels"])
    asked = (saved[key] for key in ("replications", "tolerance", "confidence"))
    designs = Designs(labels, np.array(saved["points"], float), *asked)
    choices = {name: load_choices(each) for name, each in saved["choices"].items()}
    goal = with_choices(problem.goal, problem.names, choices)
    integer = np.array(saved["integer"])
    return problem_of_designs(designs, problem.names, integer, goal, saved["sign"])


def rebuild(saved: Description) -> tuple[Problem, Seeds]:
    def column(key: str, missing: float = math.nan) -> Any:
        return np.array([missing if v[key] is None else v[key] for v in saved["variables"]])

    names = tuple(each["name"] for each in saved["variables"])
    moved = saved.get("moved_start")
    constraints = (load_constraint(each, names) for each in saved.get("constraints", []))
    goal = with_objective(saved.get("objective"), tuple(constraints), names)
    if saved["goal"] == TRADEOFF:
        goal = with_objectives(goal, dict(saved["objectives"]), saved["points"])
    choices = {v["name"]: load_choices(v["choices"]) for v in saved["variables"] if "choices" in v}
    goal = with_choices(goal, names, choices)
    if saved["goal"] == CALIBRATE:
        goal = with_target(goal, _load_target(saved["target"]))
    problem = Problem(
        np.array(moved) if moved else column("start"),
        column("min", -math.inf),
        column("max", math.inf),
        column("integer"),
        column("step"),
        names,
        goal,
        goal.objectives[0].sign if goal.objectives else SIGNS[saved["goal"]],
        column("start") if moved else None,
        saved.get("starts", 1),
    )
    if "designs" in saved:
        problem = with_designs(problem, saved["designs"])
    return problem, Seeds.restored(
        _load_rng(saved["rng"]), saved["seed_keys"], saved.get("max_seed")
    )


def save_choices(choices: Choices) -> list[Any]:
    """What JSON cannot hold as it is becomes {"number": ...} or {"label": ...}."""

    def saved(value: Any, plain: Any) -> Any:
        if is_plain(value) and value not in (math.inf, -math.inf):
            return value
        return {"number": save_float(value)} if is_quantity(value) else {"label": plain}

    return list(map(saved, choices.values, choices.plain))


def load_choices(saved: list[Any]) -> Choices:
    def loaded(entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        return entry["label"] if "label" in entry else load_float(entry["number"])

    return Choices(tuple(map(loaded, saved)))


def _save_constraint(constraint: Constraint, problem: Problem, start: Floats) -> dict[str, Any]:
    """A function cannot be saved, but one of its values may show that it has changed."""
    saved: dict[str, Any] = {"text": constraint.text, "equality": constraint.is_equality}
    if constraint.linear:
        saved["linear"] = constraint.linear._asdict()
    if constraint.expression is None:
        saved["slack_at_start"] = save_float(float(problem.goal.slack(constraint, start)))
    return saved


def load_constraint(saved: dict[str, Any], variables: tuple[str, ...]) -> Constraint:
    if "slack_at_start" in saved:
        return Constraint(saved["text"], saved["equality"])
    if linear := saved.get("linear"):
        return linear_constraint(
            Linear(**linear | {"weights": tuple(linear["weights"])}), variables
        )
    return next(parse_constraint(saved["text"], variables))


def _save_target(target: Target) -> dict[str, Any]:
    return {
        "kind": target.kind,
        "parts": [[name, list(shape)] for name, shape in target.parts.items()],
        "values": save_floats(target.values),
        "sigma": None if target.sigma is None else save_floats(target.sigma),
        "labels": list(target.labels),
        "key": target.key,
        "layouts": target.layouts,
    }


def _load_target(saved: dict[str, Any]) -> Target:
    parts = {name: tuple(shape) for name, shape in saved["parts"]}
    sigma, labels = saved["sigma"] and load_floats(saved["sigma"]), tuple(saved["labels"])
    values, layouts = load_floats(saved["values"]), saved.get("layouts", {})
    return Target(saved["kind"], parts, values, sigma, labels, saved["key"], layouts)


def _save_rng(rng: Any) -> Any:
    """An integer, or the state of NumPy's usual generator."""
    if isinstance(rng, Integral):
        return int(rng)
    state = np.random.default_rng(rng).bit_generator.state
    return state if state["bit_generator"] == "PCG64" else None


def _load_rng(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    generator = np.random.default_rng(0)
    generator.bit_generator.state = saved
    return generator


def _or_none(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _release() -> str:
    try:
        return version(PRODUCT)
    except PackageNotFoundError:  # run from a copy of the source
        return "(not installed)"
