"""The arguments of `estimate` and `select`: checked once, then frozen."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from sdfl_dist.api.arguments import (
    needs_for,
    read_batch,
    read_flag,
    read_goal,
    read_overlap,
    read_placement,
    sign_of,
)
from sdfl_dist.api.design_list import DesignList, read_designs
from sdfl_dist.driver.context import Settings
from sdfl_dist.driver.reuse.sources import read_reuse
from sdfl_dist.errors import InputError, collecting_notes
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.designs import Designs
from sdfl_dist.problem.goals.goal import make_goal
from sdfl_dist.problem.variables import Problem, problem_of_designs
from sdfl_dist.search.methods import Adaptive
from sdfl_dist.simulators.factory import make_simulator
from sdfl_dist.simulators.keywords import KeywordFunction, parameters_of
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.store.errors import explained
from sdfl_dist.store.reading import read
from sdfl_dist.utils.checks import between, is_number, read_folder, refusal, whole
from sdfl_dist.utils.text import listed, printable


def read_comparison(given: Mapping[str, Any]) -> tuple[Simulator, Problem, Settings]:
    """`given` has the arguments of either by name, with `designs` for the points."""
    with collecting_notes() as notes:
        problem, settings, found = _read(given)
        integer = dict(zip(problem.names, problem.integer.tolist(), strict=True))
        simulator, timeout = make_simulator(
            given["fun"],
            given["args"],
            integer,
            problem.choices,
            found.is_by_name,
            needs_for(problem, given),
            given["timeout"],
            settings.seeds.max_seed,
            settings.folder,
        )
    if found.inferred and simulator.is_python and not isinstance(simulator, KeywordFunction):
        raise InputError(
            printable(
                f"The designs have text or other objects for {listed(found.inferred)}, but the "
                "simulator takes one array of numbers. Name its parameters as the variables are "
                f"named: {', '.join(problem.names)}. Leave out any column that is no variable."
            )
        )
    where = (given[name] for name in ("workers", "address", "resources"))
    settings = dataclasses.replace(
        settings,
        max_time=None if given["max_time"] is None else between("max_time", given["max_time"], 0),
        placement=read_placement(*where, timeout, given["executor"]),  # type: ignore[call-arg]
        progress=read_flag("progress", given["progress"]),
        notes=tuple(notes),
    )
    return simulator, problem, settings


def read_design_run(given: Mapping[str, Any]) -> tuple[Problem, Settings]:
    """Those arguments that do not say who makes the calls."""
    return _read(given)[:2]


def _read(given: Mapping[str, Any]) -> tuple[Problem, Settings, DesignList]:
    folder = None if given["run_dir"] is None else read_folder(given["run_dir"])
    found, seeds = read_designs(given), Seeds(given["rng"], given["max_seed"])
    if folder and folder.is_dir():
        with explained(folder, "read"):
            contents = read(folder)
        if contents and contents.problem.designs:
            names, fun = contents.problem.names, given["fun"]
            takes_by_name = not callable(fun) or set(names) <= set(parameters_of(fun))
            if takes_by_name and sorted(names) == sorted(found.names):
                found = found.ordered_like(names)
            found = found.numbered_like(contents.problem.choices)
            if given.get("replications", 0) is None:
                given = {**given, "replications": contents.problem.designs.replications}
    if (word := read_goal(given["goal"], has_data=False)) == "calibrate":
        raise refusal("goal", given["goal"], '"minimize" or "maximize"')
    aims, variables = (given["objective"], given["constraints"]), (found.names, found.points[0])
    goal = make_goal(*aims, *variables, found.integer, found.choices)
    designs = Designs(found.labels, found.points, **_question(given, seeds))
    problem = problem_of_designs(designs, found.names, found.integer, goal, sign_of(word))
    budget, method = given.get("budget"), Adaptive()
    settings = Settings(
        method,
        seeds,
        batch=read_batch(given.get("batch"), method),
        overlap=read_overlap(given.get("overlap"), method),
        budget=None if budget is None else whole("budget", budget, 1, 600),
        folder=folder,
        reuse=read_reuse(given["reuse"]),
        given=frozenset(name for name in ("rng", "max_seed") if given[name] is not None),
    )
    return problem, settings, found


def _question(given: Mapping[str, Any], seeds: Seeds) -> dict[str, Any]:
    if "replications" not in given:
        if not (is_number(tolerance := given["tolerance"]) and tolerance >= 0):
            raise refusal(
                "tolerance", tolerance, "a number of at least 0, in the objective's units"
            )
        confidence = between("confidence", given["confidence"], 0.5, 1)
        return {"tolerance": float(tolerance), "confidence": confidence}
    if (count := whole("replications", given["replications"], 1, 30)) > 2 * seeds.half:
        raise InputError(
            f"replications is {count:,}, but max_seed={seeds.max_seed} leaves {2 * seeds.half:,} "
            "seeds. Ask for no more than that."
        )
    return {"replications": count}
