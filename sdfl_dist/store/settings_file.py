"""`settings.json`: what makes a run this run, and must not change when it resumes."""

import dataclasses
import math
from collections.abc import Collection
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.problem.seeds import MAX_SEED, Seeds
from sdfl_dist.problem.variables import Problem

PRODUCT = "sdfl-dist"
FORMAT = 2
NAMES = "the variables' names"
GOALS = {1: "minimize", -1: "maximize"}

Description = dict[str, Any]


def describe(problem: Problem, seeds: Seeds, method: Any) -> Description:
    """`method` is a dataclass of its options."""
    columns = (problem.x0, problem.lower, problem.upper, problem.integer, problem.step)
    rows = zip(problem.names, *(column.tolist() for column in columns), strict=True)
    return {
        "format": FORMAT,
        "written_by": f"{PRODUCT} {_release()}",
        "goal": GOALS[problem.sign],
        "variables": [
            {
                "name": name,
                "start": start,
                "min": _or_none(lower),
                "max": _or_none(upper),
                "integer": integer,
                "step": _or_none(step),
            }
            for name, start, lower, upper, integer, step in rows
        ],
        "method": type(method).__name__,
        "options": {name: _or_none(value) for name, value in dataclasses.asdict(method).items()},
        "rng": _save_rng(seeds.rng),
        "seed_keys": seeds.keys.tolist(),
        "max_seed": seeds.max_seed,
    }


def rebuild(saved: Description) -> tuple[Problem, Seeds]:
    def column(key: str, missing: float = math.nan) -> Any:
        return np.array([missing if v[key] is None else v[key] for v in saved["variables"]])

    problem = Problem(
        column("start"),
        column("min", -math.inf),
        column("max", math.inf),
        column("integer"),
        column("step"),
        tuple(variable["name"] for variable in saved["variables"]),
        next(sign for sign, goal in GOALS.items() if goal == saved["goal"]),
    )
    return problem, Seeds.restored(
        _load_rng(saved["rng"]), saved["seed_keys"], saved.get("max_seed")
    )


def refuse_changes(
    folder: Path, saved: Description, now: Description, given: Collection[str]
) -> None:
    """Of `rng`, `step` and `max_seed`, those that are not `given` are adopted."""
    old, new = _facts(saved, given), _facts(now, given)
    if old[NAMES] != new[NAMES]:  # the rest is then not comparable
        old = {fact: old[fact] for fact in ("the goal", NAMES)}
    changes = [f"{fact} from {old[fact]} to {new[fact]}" for fact in old if old[fact] != new[fact]]
    if "rng" in given and saved["seed_keys"] != now["seed_keys"]:
        if isinstance(saved["rng"], int) and isinstance(now["rng"], int):
            changes.append(f"the seed, rng, from {saved['rng']} to {now['rng']}")
        else:
            changes.append("the seed (a generator moves on when used; leave rng out to keep it)")
    if changes:
        raise InputError(
            f"{folder} holds another run. This call changes {'; '.join(changes)}. Undo that to "
            "resume the run, or give a new run_dir."
        )


def _facts(run: Description, given: Collection[str]) -> dict[str, Any]:
    options = ", ".join(f"{name}={value}" for name, value in run["options"].items())
    facts = {
        "the goal": run["goal"],
        "the method": f"{run['method']}({options})",
        NAMES: [variable["name"] for variable in run["variables"]],
    }
    if "max_seed" in given:
        facts["max_seed"] = run.get("max_seed", MAX_SEED)
    for variable in run["variables"]:
        name = variable["name"]
        facts[f"the bounds of {name}"] = variable["min"], variable["max"]
        facts[f"the integrality of {name}"] = variable["integer"]
        facts[f"x0 of {name}"] = variable["start"]
        if "step" in given:
            facts[f"the step of {name}"] = variable["step"]
    return facts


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
