"""A study file and the flags that override it, as the arguments of `minimize`."""

import dataclasses
import os
import re
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sdfl_dist.api.arguments import (
    GOAL_WORDS,
    check_starts,
    read_arguments,
    read_callback,
    read_goal,
    read_placement,
    read_run,
    sign_of,
)
from sdfl_dist.api.design_arguments import read_comparison, read_design_run
from sdfl_dist.cli.study.data import read_data
from sdfl_dist.cli.study.designs import read_design_arguments, refuse_keys_of_designs
from sdfl_dist.cli.study.file import parse_tables, read_text
from sdfl_dist.cli.study.python_code import load_function, users_traceback
from sdfl_dist.cli.study.schema import (
    EXAMPLE_OBJECTIVES,
    EXAMPLE_SIMULATOR,
    EXAMPLE_VARIABLE,
    OF_COMMAND,
    PLACES,
)
from sdfl_dist.cli.study.tables import Table, plain
from sdfl_dist.driver.context import Settings
from sdfl_dist.errors import InputError, SimulatorError, warn
from sdfl_dist.problem.goals.goal import Goal, make_goal
from sdfl_dist.problem.goals.objectives import with_objectives
from sdfl_dist.problem.variables import Problem, make_problem
from sdfl_dist.search.methods import METHODS, Adaptive, Paper
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.store.files.settings_file import ESTIMATE, TRADEOFF
from sdfl_dist.utils.paths import for_system

FOR_SEARCH = ("budget", "batch", "overlap")  # flags
FOR_CALLS = ("max_time", "workers", "address", "lookahead")
OF_TRADEOFF = ("objectives", "points")
OR_BY_HAND = "Or make the calls yourself, with sdfl-dist ask and sdfl-dist tell."


class StudyFile(NamedTuple):
    goal: str
    arguments: dict[str, Any]
    executor: str | None  # which is made only for as long as it is needed
    folder: Path


def simulator_and_run(
    goal: str, arguments: Mapping[str, Any]
) -> tuple[Simulator, Problem, Settings]:
    if "designs" in arguments:
        return read_comparison(arguments)
    return read_arguments(sign_of(goal), arguments)


def run_alone(goal: str, arguments: Mapping[str, Any]) -> tuple[Problem, Settings]:
    """For a user who makes the calls."""
    if "designs" in arguments:
        return read_design_run(arguments)
    return read_run(sign_of(goal), arguments)


def open_study(path: Path) -> Table:
    text = read_text(path)
    top = Table(path, text, parse_tables(text, path))
    top.check()
    return top


def find_run_dir(top: Table) -> Path:
    if named := top.get("run_dir"):
        return top.path.parent / os.path.expanduser(for_system(named))
    return top.path.with_name(f"{top.path.name.removesuffix('.toml')}.run")


def read_study(flags: Namespace) -> StudyFile:
    """Leaves the process in the study's folder, where a Python simulator expects its files."""
    top = open_study(Path(flags.study))
    folder = top.path.parent.resolve()
    goal, arguments = read_search(top, flags)
    arguments |= {
        "args": (),
        "max_time": top.seconds("max_time"),
        "workers": top.whole("workers"),
        "executor": None,
        "address": top.get("address"),
        "lookahead": bool(top.get("lookahead")),
        "progress": top.get("progress"),
    }
    given = _given(flags, FOR_CALLS)
    if given.get("workers") == 0:  # each overrules what the file says against it
        arguments["address"] = None
    if given.get("address") and arguments["workers"] == 0:
        arguments["workers"] = None
    arguments |= given
    simulator = top.table("simulator", f"{EXAMPLE_SIMULATOR}\n{OR_BY_HAND}")
    arguments["timeout"] = _owner("timeout", top, simulator).seconds("timeout")
    with (owner := _owner("resources", top, simulator)).blamed("resources"):
        arguments["resources"] = plain(owner.entries.get("resources"))
        read_placement(None, None, arguments["resources"], None)
    arguments |= _read_simulator(simulator, folder)
    is_overruled = given.get("workers") == 0 or "address" in given
    return StudyFile(goal, arguments, None if is_overruled else top.get("executor"), folder)


def read_search(top: Table, flags: Namespace) -> tuple[str, dict[str, Any]]:
    """The goal, and the arguments that do not say who makes the calls. It changes folder too."""
    folder, goal = top.path.parent.resolve(), _read_goal(top)
    simulator = top.table("simulator") if "simulator" in top.entries else Table(top.path, "", {})
    arguments: dict[str, Any] = {
        "rng": _given(flags, ["seed"]).get("seed", top.whole("seed")),
        "max_seed": _owner("max_seed", top, simulator).whole("max_seed"),
        "run_dir": Path(getattr(flags, "run_dir", None) or find_run_dir(top)).absolute(),
        "reuse": _read_reuse(top, flags),
    }
    if goal != TRADEOFF and (stray := next((k for k in OF_TRADEOFF if k in top.entries), None)):
        raise top.error(stray, f'{stray} is for goal = "tradeoff". Set that, or remove {stray}.')
    if "designs" in top.entries:
        arguments |= read_design_arguments(top, flags, goal == ESTIMATE) | _aims(top)
        arguments |= {"goal": "minimize" if goal == ESTIMATE else goal, "fun": None}
        os.chdir(folder)
        return goal, arguments | _given(flags, FOR_SEARCH)
    refuse_keys_of_designs(top, flags)
    variables, problem = _read_variables(top)
    arguments |= variables | {
        "starts": top.whole("starts") or 1,
        "callback": None,
        "budget": top.whole("budget"),
        "batch": top.whole("batch"),
        "overlap": top.get("overlap"),
        "confirm": top.get("confirm") is not False,
        "method": _read_method(top),
    }
    aims = _aims(top)
    arguments |= aims
    with top.blamed("constraints"):  # tried here so that a mistake gets its line
        variables_of_goal = problem.names, problem.x0, problem.integer, problem.choices
        found = make_goal(aims["objective"], aims["constraints"], *variables_of_goal)
    if goal == TRADEOFF:
        arguments |= _read_objectives(top, found)
    if goal == "calibrate":
        if arguments.pop("objective"):
            raise top.error(
                "objective", "a calibration's objective is its misfit. Remove objective."
            )
        arguments |= {"target": read_data(top, folder), "sigma": None}
    elif "data" in top.entries:
        raise top.error("data", '[data] is for goal = "calibrate". Set that, or remove [data].')
    arguments |= _given(flags, FOR_SEARCH)
    with top.blamed("starts"):
        check_starts(dataclasses.replace(problem, starts=arguments["starts"]), arguments["budget"])
    os.chdir(folder)
    if reference := top.get("callback"):
        with top.blamed("callback"):
            arguments["callback"] = _guarded(load_function(reference, folder))
    return goal, arguments


def _given(flags: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(flags, name, None)) is not None}


def _owner(key: str, top: Table, simulator: Table) -> Table:
    if key in top.entries and key in simulator.entries:
        raise simulator.error(key, f"{key} is set at the top too. Keep one of the two.")
    return top if key in top.entries else simulator


def _read_goal(top: Table) -> str:
    word, has_designs = top.get("goal"), "designs" in top.entries
    if (word or ESTIMATE * ("replications" in top.entries)).strip().lower() == ESTIMATE:
        if has_designs:
            return ESTIMATE
        raise top.error("goal", 'a table of estimates needs designs = "designs.csv".')
    with suppress(InputError):
        goal = read_goal(
            word, "data" in top.entries, "objectives" in top.entries and not has_designs
        )
        if goal not in ("calibrate", TRADEOFF) or not has_designs:
            return goal
    if word is None:
        raise top.error("data", "[data] does not go with designs. Remove one of the two.")
    raise top.refusal("goal", '"minimize", "maximize" or "estimate"' if has_designs else GOAL_WORDS)


def _read_reuse(top: Table, flags: Namespace) -> list[Path]:
    """A study file stands for its run folder."""
    own = top.get("reuse", [])
    paths = [Path(each) for each in getattr(flags, "reuse", None) or ()] or [
        top.path.parent / os.path.expanduser(for_system(each))
        for each in ([own] if isinstance(own, str) else own)
    ]
    return [
        (find_run_dir(open_study(p)) if p.suffix == ".toml" and p.is_file() else p).absolute()
        for p in paths
    ]


def _aims(top: Table) -> dict[str, Any]:
    objective, given = top.get("objective"), top.entries.get("constraints", [])
    constraints = [given] if isinstance(given, str) else given
    if objective and re.fullmatch(r"(?i)m(in|ax)imi[sz]e", objective.strip()):
        raise top.error("objective", f'objective names an output. Write goal = "{objective}".')
    return {"objective": objective, "constraints": constraints}


def _read_objectives(top: Table, goal: Goal) -> dict[str, Any]:
    if "objective" in top.entries or "objectives" not in top.entries:
        key = "objective" if "objective" in top.entries else "goal"
        raise top.error(key, f"a trade-off has no objective, but {EXAMPLE_OBJECTIVES}.")
    given = {"objectives": plain(top.entries["objectives"]), "points": top.whole("points")}
    with top.blamed("objectives"):
        with_objectives(goal, *given.values())
    return given


def _read_method(top: Table) -> Adaptive | Paper:
    options, key = top, "method"
    if isinstance(top.entries.get("method"), dict):
        options, key = top.table("method"), "name"
    if not (kind := METHODS.get((options.get(key) or "adaptive").strip().lower())):
        raise options.refusal(key, '"adaptive" or "paper"')
    if options is top:
        return kind()
    keys = ["name", *(field.name for field in dataclasses.fields(kind))]
    for key in options.entries.keys() - keys:
        if key in vars(Paper()):
            raise options.error(key, f'{key} belongs with name = "paper".')
        raise options.unknown(keys)
    numbers = {key: options.get(key) for key in options.entries if key != "name"}
    with options.blamed():
        return kind(**numbers)


def _read_variables(top: Table) -> tuple[dict[str, Any], Problem]:
    """The arguments, and the problem that they give."""
    variables = top.table("variables", f"[variables]\nrate = {EXAMPLE_VARIABLE}")
    if not any(isinstance(entry, dict) for entry in variables.entries.values()):
        first = next(iter(variables.entries))
        _read_variable(variables, first, None)
        raise variables.error(
            first,
            "a plain number holds a variable fixed, so there is nothing to search. One that may "
            f"change must be written like this:\n{first} = {EXAMPLE_VARIABLE}",
        )
    rows = [_read_variable(variables, name, top.get("step")) for name in variables.entries]
    given: dict[str, Any] = {
        argument: {name: value for row in rows for name, value in row[argument].items()}
        for argument in rows[0]
    }
    given["step"] = given["step"] or None
    with variables.blamed():
        return given, make_problem(names=None, **given)


def _read_variable(variables: Table, name: str, step: float | None) -> dict[str, dict[str, Any]]:
    """The arguments for it alone, which are tried here so that a mistake gets its line."""
    if not isinstance(entry := variables.get(name), dict):
        _refuse_setting(variables, name)
        entry = {"start": entry, "min": entry, "max": entry, "integer": type(entry) is int}
        step = None
    if choices := entry.get("choices"):  # the step at the top passes over it
        entry, step = {"start": choices[0] if isinstance(choices, list) else None} | entry, None
    elif "choices" not in entry and "start" not in entry:
        raise variables.error(name, f"{name} has no start. Add start = a value at which it works.")
    elif entry.get("integer") and entry.get("start", 0) % 1:
        raise variables.table(name).refusal("start", "a whole number")
    given = {
        "x0": entry.get("start"),
        "bounds": (entry.get("min"), entry.get("max")),
        "integrality": entry.get("integer"),
        "step": entry.get("step", step),
        "choices": entry.get("choices"),
    }
    own = {argument: {} if value is None else {name: value} for argument, value in given.items()}
    with variables.blamed(name):
        make_problem(names=None, **own | {"x0": {name: given["x0"]}})
    return own


def _refuse_setting(variables: Table, name: str) -> None:
    if not (place := next((place for place, keys in PLACES.items() if name in keys), None)):
        return
    if name != "starts":
        raise variables.error(name, f"{name} is under [variables], but belongs {place}.")
    # Studies from before that key may have such a variable.
    warn(f"starts is under [variables], so it is a fixed variable. The setting belongs {place}.")


def _read_simulator(table: Table, folder: Path) -> dict[str, Any]:
    if ("command" in table.entries) == ("python" in table.entries):
        raise table.error(
            None,
            '[simulator] needs either command = "./sim {rate}" or python = "model.py:simulate".',
        )
    kind, others = ("python", OF_COMMAND) if "python" in table.entries else ("command", ("args",))
    if stray := next((key for key in others if key in table.entries), None):
        raise table.error(stray, f"{stray} does not go with {kind}. Remove it.")
    given, reference = plain(table.entries), table.get("python")
    with table.blamed(kind):
        if reference is None:
            return {
                "fun": Command(**{k: given[k] for k in OF_COMMAND if k in given}, folder=folder)
            }
        fun, args = load_function(reference, folder), given.get("args", [])
    args = tuple(args) if isinstance(args, list) else (args,)
    return {"fun": fun, "args": args}


def _guarded(callback: Callable[..., Any]) -> Callable[..., None]:
    """A mistake in the callback shows the user's traceback alone."""
    in_one_form = read_callback(callback)
    assert in_one_form

    def call(intermediate_result: Any) -> None:
        try:
            in_one_form(intermediate_result)
        except StopIteration:
            raise
        except Exception as error:
            raise SimulatorError(f"The callback failed.\n\n{users_traceback(error)}") from None

    return call
