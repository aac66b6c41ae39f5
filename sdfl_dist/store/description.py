"""`settings.json`: what makes a run this run, and must not change when it resumes."""

import dataclasses
import math
from importlib.metadata import PackageNotFoundError, version
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.problem import Problem
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.seeds import Seeds
from sdfl_dist.settings import Settings

PRODUCT = "sdfl-dist"
FORMAT = 2
GOALS = {1: "minimize", -1: "maximize"}
METHODS = {"Adaptive": Adaptive, "Paper": Paper}

Description = dict[str, Any]


def describe(problem: Problem, settings: Settings) -> Description:
    columns = (problem.x0, problem.lower, problem.upper, problem.integer, problem.step)
    rows = zip(problem.names, *(column.tolist() for column in columns), strict=True)
    options, rng = dataclasses.asdict(settings.method), settings.seeds.rng
    return {
        "format": FORMAT,
        "written_by": f"{PRODUCT} {_release()}",
        "goal": GOALS[settings.sign],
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
        "method": type(settings.method).__name__,
        "options": {name: _or_none(value) for name, value in options.items()},
        "rng": _save_rng(rng),
        "seed_keys": settings.seeds.keys.tolist(),
    }


def rebuild(saved: Description) -> tuple[Problem, Settings]:
    def column(key: str, missing: float = math.nan) -> Any:
        return np.array([missing if v[key] is None else v[key] for v in saved["variables"]])

    problem = Problem(
        column("start"),
        column("min", -math.inf),
        column("max", math.inf),
        column("integer"),
        column("step"),
        tuple(variable["name"] for variable in saved["variables"]),
    )
    sign = next(sign for sign, goal in GOALS.items() if goal == saved["goal"])
    method = METHODS[saved["method"]](**saved["options"])
    return problem, Settings(
        sign, method, Seeds.restored(_load_rng(saved["rng"]), saved["seed_keys"]), None
    )


def refuse_changes(folder: Path, saved: Description, now: Description, given: set[str]) -> None:
    """`given` says which of `rng` and `step` the caller chose. The others are adopted."""
    old, new = _facts(saved, given), _facts(now, given)
    if (
        old["the variables' names"] != new["the variables' names"]
    ):  # the rest is then not comparable
        old = {fact: old[fact] for fact in old.keys() & {"the goal", "the variables' names"}}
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


def _facts(run: Description, given: set[str]) -> dict[str, Any]:
    options = ", ".join(f"{name}={value}" for name, value in run["options"].items())
    facts = {
        "the goal": run["goal"],
        "the method": f"{run['method']}({options})",
        "the variables' names": [variable["name"] for variable in run["variables"]],
    }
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
