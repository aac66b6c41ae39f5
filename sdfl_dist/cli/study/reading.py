"""A study file and the flags that override it, as the arguments of `minimize`."""

import dataclasses
import math
import os
import re
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.api.arguments import check_starts, read_callback, read_placement
from sdfl_dist.cli.study.data import read_data
from sdfl_dist.cli.study.decoding import read_text
from sdfl_dist.cli.study.python_code import load_function, users_traceback
from sdfl_dist.cli.study.syntax import parse_tables
from sdfl_dist.cli.study.tables import Table, plain
from sdfl_dist.errors import InputError, SimulatorError, warn
from sdfl_dist.problem.choice_arguments import (
    check_bounds,
    first_step,
    index_of_choice,
    read_choices,
)
from sdfl_dist.problem.goal import make_goal
from sdfl_dist.problem.seeds import FEWEST_SEEDS
from sdfl_dist.problem.variables import Problem, make_problem
from sdfl_dist.search.methods import METHODS, Adaptive, Paper
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.utils.checks import is_number
from sdfl_dist.utils.paths import for_system

TOP = (
    *("goal", "objective", "constraints", "budget", "max_time", "batch", "seed", "max_seed"),
    *("method", "step", "starts", "workers", "address"),
    *("lookahead", "resources", "timeout", "run_dir", "progress", "callback"),
    *("variables", "simulator", "data"),
)
VARIABLE = ("start", "min", "max", "integer", "step", "choices")
OF_COMMAND = (
    *("command", "shell", "inputs", "templates", "output", "pattern", "outputs"),
    *("scale", "decimal", "exit_codes"),
)
SIMULATOR = (*OF_COMMAND, "python", "args", "timeout", "resources", "max_seed")
AT_TOP, IN_SIMULATOR = {"above the first [table]": TOP}, {"under [simulator]": SIMULATOR}
GOALS = {
    "minimize": ("minimize", "minimise", "min", "minimum"),
    "maximize": ("maximize", "maximise", "max", "maximum"),
    "calibrate": ("calibrate", "calibration", "fit"),
}
FLAGS = ("budget", "max_time", "batch", "workers", "address", "lookahead")
EXAMPLE_VARIABLE = "{ start = 1.0, min = 0.1, max = 10 }"
EXAMPLE_CHOICES = '{ start = "fifo", choices = ["fifo", "lifo"] }'


class Study(NamedTuple):
    goal: str
    arguments: dict[str, Any]


def open_study(path: Path) -> Table:
    text = read_text(path)
    top = Table(path, text, parse_tables(text, path))
    top.allow(TOP, IN_SIMULATOR)
    return top


def find_run_dir(top: Table) -> Path:
    if named := top.text("run_dir"):
        return top.path.parent / os.path.expanduser(for_system(named))
    return top.path.with_name(f"{top.path.name.removesuffix('.toml')}.run")


def read_study(flags: Namespace) -> Study:
    """Leaves the process in the study's folder, where a Python simulator expects its files."""
    top = open_study(Path(flags.study))
    folder, goal = top.path.parent.resolve(), _read_goal(top)
    variables, problem = _read_variables(top)
    arguments: dict[str, Any] = variables | {
        "starts": top.whole("starts", 1) or 1,
        "args": (),
        "callback": None,
        "budget": top.whole("budget", 1),
        "max_time": top.seconds("max_time"),
        "batch": top.whole("batch", 1),
        "rng": top.whole("seed", 0) if flags.seed is None else flags.seed,
        "method": _read_method(top),
        "workers": top.whole("workers", 0),
        "address": top.text("address"),
        "lookahead": bool(top.flag("lookahead")),
        "progress": top.flag("progress"),
        "run_dir": Path(getattr(flags, "run_dir", None) or find_run_dir(top)).absolute(),
    }
    arguments |= _read_aims(top, problem)
    if goal == "calibrate":
        if arguments.pop("objective"):
            raise top.error(
                "objective", "a calibration's objective is its misfit. Remove objective."
            )
        arguments |= {"target": read_data(top, folder), "sigma": None}
    elif "data" in top.entries:
        raise top.error("data", '[data] is for goal = "calibrate". Set that, or remove [data].')
    if flags.workers == 0:  # each overrules what the file says against it
        arguments["address"] = None
    if flags.address and arguments["workers"] == 0:
        arguments["workers"] = None
    arguments |= {name: getattr(flags, name) for name in FLAGS if getattr(flags, name) is not None}
    with top.blamed("starts"):
        check_starts(dataclasses.replace(problem, starts=arguments["starts"]), arguments["budget"])
    simulator = top.table("simulator", '[simulator]\ncommand = "./sim {rate} {seed}"')
    simulator.allow(SIMULATOR, AT_TOP)
    arguments["timeout"] = _owner("timeout", top, simulator).seconds("timeout")
    arguments["max_seed"] = _owner("max_seed", top, simulator).whole("max_seed", FEWEST_SEEDS)
    with (owner := _owner("resources", top, simulator)).blamed("resources"):
        arguments["resources"] = plain(owner.entries.get("resources"))
        read_placement(None, None, arguments["resources"], None)
    os.chdir(folder)
    arguments |= _read_simulator(simulator, folder)
    if reference := top.text("callback"):
        with top.blamed("callback"):
            arguments["callback"] = _guarded(load_function(reference, folder))
    return Study(goal, arguments)


def _owner(key: str, top: Table, simulator: Table) -> Table:
    if key in top.entries and key in simulator.entries:
        raise simulator.error(key, f"{key} is set at the top too. Keep one of the two.")
    return top if key in top.entries else simulator


def _read_goal(top: Table) -> str:
    word = (
        (top.text("goal") or ("calibrate" if "data" in top.entries else "minimize")).strip().lower()
    )
    for goal, spellings in GOALS.items():
        if word in spellings:
            return goal
    raise top.refusal("goal", '"minimize", "maximize" or "calibrate"')


def _read_aims(top: Table, problem: Problem) -> dict[str, Any]:
    """The objective and the constraints, tried here so that a mistake gets its line."""
    objective, given = top.text("objective"), top.entries.get("constraints", [])
    constraints = [given] if isinstance(given, str) else given
    if not (isinstance(constraints, list) and all(isinstance(text, str) for text in constraints)):
        raise top.refusal("constraints", 'a list of texts, such as ["wait <= 5", "a + b <= 40"]')
    if objective and re.fullmatch(r"(?i)m(in|ax)imi[sz]e", objective.strip()):
        raise top.error("objective", f'objective names an output. Write goal = "{objective}".')
    with top.blamed("constraints"):
        make_goal(objective, constraints, problem.names, problem.x0, problem.choices)
    return {"objective": objective, "constraints": constraints}


def _read_method(top: Table) -> Adaptive | Paper:
    options, key = top, "method"
    if isinstance(top.entries.get("method"), dict):
        options, key = top.table("method", ""), "name"
    if not (kind := METHODS.get((options.text(key) or "adaptive").strip().lower())):
        raise options.refusal(key, '"adaptive" or "paper"')
    if options is top:
        return kind()
    of_paper = {'with name = "paper"': [field.name for field in dataclasses.fields(Paper)]}
    options.allow(["name", *(field.name for field in dataclasses.fields(kind))], of_paper | AT_TOP)
    numbers: dict[str, Any] = {
        key: options.number(key) for key in options.entries.keys() - {"name"}
    }
    with options.blamed():
        return kind(**numbers)


def _read_variables(top: Table) -> tuple[dict[str, Any], Problem]:
    """The arguments, and the problem that they give but for the steps."""
    variables = top.table("variables", f"[variables]\nrate = {EXAMPLE_VARIABLE}")
    if not variables.entries:
        raise variables.error(None, f"[variables] is empty. Add one: rate = {EXAMPLE_VARIABLE}")
    if not any(isinstance(entry, dict) for entry in variables.entries.values()):
        first = next(iter(variables.entries))
        _read_variable(variables, first, None)
        raise variables.error(
            first,
            "a plain number holds a variable fixed, so there is nothing to search. One that may "
            f"change must be written like this:\n{first} = {EXAMPLE_VARIABLE}",
        )
    rows = [_read_variable(variables, name, top.number("step")) for name in variables.entries]
    starts, bounds, integer, steps, lists = map(list, zip(*rows, strict=True))
    given = {
        "x0": dict(zip(variables.entries, starts, strict=True)),
        "bounds": bounds,
        "integrality": integer,
        "names": [*variables.entries],
        "choices": {name: own for name, own in zip(variables.entries, lists, strict=True) if own},
    }
    with variables.blamed():
        problem = make_problem(step=None, **given)
    chosen = np.array(steps, dtype=float)  # NaN where there is none
    step = np.where(np.isnan(chosen), problem.step, chosen) if any(steps) else None
    return given | {"step": step}, problem


def _read_variable(variables: Table, name: str, step: float | None) -> tuple[Any, ...]:
    if not isinstance(variables.entries[name], dict) and name in (*TOP, *SIMULATOR):
        place = next(iter(AT_TOP if name in TOP else IN_SIMULATOR))
        if name != "starts":
            raise variables.error(name, f"{name} is under [variables], but belongs {place}.")
        # Studies from before that key may have such a variable.
        warn(
            f"starts is under [variables], so it is a fixed variable. The setting belongs {place}."
        )
    if isinstance(fixed := plain(variables.entries[name]), int | float):
        if not is_number(fixed):
            raise variables.refusal(name, f"a finite number, or a table: {EXAMPLE_VARIABLE}")
        return fixed, (fixed, fixed), isinstance(fixed, int), None, None
    has_texts = isinstance(fixed, list) and any(isinstance(entry, str) for entry in fixed)
    is_word = isinstance(fixed, str) and fixed[:1].isalpha()
    example = EXAMPLE_CHOICES if has_texts or is_word else EXAMPLE_VARIABLE
    own = variables.table(name, f"{name} = {example}")
    own.allow(VARIABLE, AT_TOP)
    if "choices" in own.entries:
        return _read_choice_variable(own, name)
    start, low, high, integer = *map(own.number, VARIABLE[:3]), bool(own.flag("integer"))
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if start is None:
        raise own.error(None, f"{name} has no start. Add start = a value at which it works.")
    if not math.isfinite(start) or (integer and start % 1):
        raise own.refusal("start", "a whole number" if integer else "a finite number")
    if low > high:
        raise own.error("min", f"min of {name}, {low}, is above its max, {high}. Swap them.")
    if not low <= start <= high:
        side = f"below its min, {low}" if start < low else f"above its max, {high}"
        remedy = "Start within the bounds, or widen them."
        raise own.error("start", f"start of {name} is {start}, {side}. {remedy}")
    step = own.number("step") if "step" in own.entries else step
    if step is not None and not 0 < step < math.inf:
        raise own.error("step", f"step of {name} is {step}. Give a number above 0.")
    return start, (low, high), integer, step, None


def _read_choice_variable(own: Table, name: str) -> tuple[Any, ...]:
    """The step at the top passes over it."""
    given, low, high, step = plain(own.entries), *map(own.number, ("min", "max", "step"))
    own.flag("integer")
    with own.blamed("choices"):
        choices = read_choices(name, given["choices"])
    with own.blamed("start"):
        index = index_of_choice("start", name, choices, given["start"]) if "start" in given else 0
    ends = -math.inf if low is None else low, math.inf if high is None else high
    try:
        check_bounds(name, choices, *ends)
    except InputError:
        words = f"min and max of {name} do not cover its choices. Remove them, and list only the"
        raise own.error("max" if low is None else "min", f"{words} choices to try.") from None
    with own.blamed("step"):
        first_step(name, choices, math.nan if step is None else step)
    return choices.at(index), (None, None), True, step, choices.values


def _read_simulator(table: Table, folder: Path) -> dict[str, Any]:
    if ("command" in table.entries) == ("python" in table.entries):
        raise table.error(
            None,
            '[simulator] needs either command = "./sim {rate}" or python = "model.py:simulate".',
        )
    kind, others = ("python", OF_COMMAND) if "python" in table.entries else ("command", ("args",))
    if stray := next((key for key in others if key in table.entries), None):
        raise table.error(stray, f"{stray} does not go with {kind}. Remove it.")
    given, reference = plain(table.entries), table.text("python")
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
