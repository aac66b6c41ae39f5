"""The arguments that say how to run: checked once, then frozen."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from sdfl_dist.driver.context import Settings
from sdfl_dist.driver.reuse.sources import read_reuse
from sdfl_dist.errors import InputError, collecting_notes, warn
from sdfl_dist.labels.axes import axes_of
from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.domain.by_name import PLACE, by_name
from sdfl_dist.problem.goals.goal import make_goal, with_choices, with_target
from sdfl_dist.problem.goals.objectives import DIRECTIONS, with_objectives
from sdfl_dist.problem.goals.target_arguments import make_target, warn_of_missing_codes
from sdfl_dist.problem.start import with_allowed_start
from sdfl_dist.problem.variables import Problem, make_problem
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.factory import make_simulator
from sdfl_dist.simulators.keywords import takes_an_array
from sdfl_dist.simulators.outputs import Needs
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.simulators.tables.data import Data
from sdfl_dist.store.reading import SETTINGS
from sdfl_dist.utils.checks import between, is_number, read_folder, refusal, whole
from sdfl_dist.utils.signatures import signature_of
from sdfl_dist.utils.text import listed

FEWEST_CALLS_PER_START, FEWEST_CALLS_PER_POINT = 10, 4
GOALS = {
    "minimize": DIRECTIONS[1],
    "maximize": DIRECTIONS[-1],
    "calibrate": ("calibrate", "calibration", "fit"),
    "tradeoff": ("tradeoff", "trade-off"),
}
GOAL_WORDS = '"minimize", "maximize", "calibrate" or "tradeoff"'


def read_arguments(sign: int, given: Mapping[str, Any]) -> tuple[Simulator, Problem, Settings]:
    """`given` has the arguments of `minimize` or `calibrate`, by name."""
    problem, settings = read_run(sign, given)
    start = by_name(given, "x0", not speaks_of_places(given))["x0"]
    is_mapping = isinstance(start, Mapping) and not wants_an_array(given, given["x0"])
    integer = dict(zip(problem.names, problem.integer.tolist(), strict=True))
    model = given["fun"], given["args"], integer, problem.choices, is_mapping
    with collecting_notes(list(settings.notes)) as notes:
        simulator, timeout = make_simulator(
            *model,
            needs_for(problem, given),
            given["timeout"],
            settings.seeds.max_seed,
            settings.folder,
        )
        simulator.check_precision(problem.x0, problem.step * problem.free)
    settings = dataclasses.replace(
        settings,
        lookahead=bool(read_flag("lookahead", given["lookahead"])),
        max_time=None if given["max_time"] is None else between("max_time", given["max_time"], 0),
        placement=read_placement(
            given["workers"], given["address"], given["resources"], timeout, given["executor"]
        ),
        progress=read_flag("progress", given["progress"]),
        notes=tuple(notes),
    )
    if settings.lookahead and settings.placement.executor is not None:
        warn("lookahead has no effect with an executor, which cannot take a call back.")
    return simulator, problem, settings


def read_run(sign: int, given: Mapping[str, Any]) -> tuple[Problem, Settings]:
    """Those arguments that do not say who makes the calls."""
    given = by_name(given, "x0", not speaks_of_places(given))
    variables = (
        given.get(name) for name in ("x0", "bounds", "integrality", "names", "step", "choices")
    )
    problem = make_problem(*variables)
    aims = given.get("objective"), given["constraints"]
    goal = make_goal(*aims, problem.names, problem.x0, problem.integer, problem.choices)
    if "objectives" in given:
        goal = with_objectives(goal, given["objectives"], given["points"])
        goal, sign = with_choices(goal, problem.names, problem.choices), goal.objectives[0].sign
    data = _data(given)
    with collecting_notes() as notes:
        if "target" in given:
            target = data.as_target() if data else make_target(given["target"], given["sigma"])
            warn_of_missing_codes(
                target, "add missing = {} under [data]" if data else "make it NaN"
            )
            goal = with_target(goal, target)
    folder = None if given["run_dir"] is None else read_folder(given["run_dir"])
    seeds = Seeds(given["rng"], given["max_seed"])
    method = read_method(given["method"])
    budget = None if given["budget"] is None else whole("budget", given["budget"], 1, 2000)
    starts = 1 if given.get("starts") is None else whole("starts", given["starts"], 1, 4)
    problem = dataclasses.replace(problem, goal=goal, sign=sign, starts=starts)
    reuse = read_reuse(given["reuse"])
    if isinstance(method, Paper):
        _check_for_paper(problem, bool(reuse))
    check_starts(problem, budget)
    with collecting_notes(notes):
        problem = with_allowed_start(problem)
    return problem, Settings(
        method,
        seeds,
        callback=read_callback(given["callback"]),
        batch=read_batch(given["batch"], method),
        overlap=read_overlap(given["overlap"], method),
        confirm=read_flag("confirm", given["confirm"]) is not False,
        budget=budget,
        notes=tuple(notes),
        folder=folder,
        reuse=reuse,
        given=frozenset(name for name in ("rng", "step", "max_seed") if given[name] is not None),
    )


def read_goal(word: Any, has_data: bool, has_objectives: bool = False) -> str:
    if word is None:
        return "calibrate" if has_data else "tradeoff" if has_objectives else "minimize"
    for goal, spellings in GOALS.items():
        if isinstance(word, str) and word.strip().lower() in spellings:
            return goal
    raise refusal("goal", word, GOAL_WORDS)


def sign_of(goal: str) -> int:
    return -1 if goal == "maximize" else 1


def needs_for(problem: Problem, given: Mapping[str, Any]) -> Needs:
    goal = problem.goal
    if goal.text is None and problem.designs and problem.designs.replications:  # any outputs do
        limited = dataclasses.replace(goal, objective=0.0).needed
        return Needs(tuple(map(str, limited)), True, goal.variables)
    return Needs(
        tuple(map(str, goal.needed)), goal.text is None, goal.variables, goal.target, _data(given)
    )


def _data(given: Mapping[str, Any]) -> Data | None:
    """A study file's table."""
    return given["target"] if isinstance(given.get("target"), Data) else None


def speaks_of_places(given: Mapping[str, Any]) -> bool:
    """Up to release 0.2, a Series gave no names. What was written for that has x[0] and so on."""
    if not axes_of(given.get("x0", given.get("points"))):
        return False
    texts = [repr(given.get(name)) for name in ("objective", "constraints", "bounds", "choices")]
    texts += [repr(given.get(name)) for name in ("integrality", "step")]
    files = [read_folder(given["run_dir"]) / SETTINGS] if given.get("run_dir") else []
    if isinstance(command := given.get("fun"), Command):
        texts.append(repr(command.command))
        files += [Path(command.folder, name) for name in command.templates]
    texts += [file.read_text("latin-1").replace("\0", "") for file in files if file.is_file()]
    return any(map(PLACE.search, texts))


def wants_an_array(given: Mapping[str, Any], start: Any) -> bool:
    """Up to release 0.2, a function always got a Series' values as one array."""
    is_labelled = bool(axes_of(start)) and not given["choices"]
    return is_labelled and takes_an_array(given["fun"], given["args"])


def _check_for_paper(problem: Problem, reuses: bool) -> None:
    lacks = {
        "cannot calibrate": problem.goal.target,
        "takes no constraints": problem.goal.constraints,
        "works on means alone": problem.goal.risks,
        "cannot find a trade-off": problem.goal.objectives,
        "takes no choices": problem.choices,
        "cannot have several starts": problem.starts > 1,
        "cannot reuse earlier calls": reuses,
    }
    for lack in (lack for lack, is_wanted in lacks.items() if is_wanted):
        raise InputError(f"The paper's method {lack}, so use the default method.")


def check_starts(problem: Problem, budget: int | None) -> None:
    if problem.goal.objectives:
        _check_for_tradeoff(problem, budget)
    if (starts := problem.starts) == 1:
        return
    is_open = np.isinf(problem.lower) | np.isinf(problem.upper)
    if names := [problem.names[i] for i in np.flatnonzero(is_open)]:
        raise InputError(
            f"starts is {starts}, and the starts are spread within the bounds, so give "
            f"{listed(names)} both a lower and an upper bound, or leave starts out."
        )
    if budget is not None and budget < (least := FEWEST_CALLS_PER_START * starts):
        raise InputError(
            f"starts is {starts:,}, but a budget of {budget:,} leaves each fewer than "
            f"{FEWEST_CALLS_PER_START} calls, so give a budget of at least {least:,}, or no more "
            f"than starts={max(budget // FEWEST_CALLS_PER_START, 1)}."
        )


def _check_for_tradeoff(problem: Problem, budget: int | None) -> None:
    if problem.starts > 1:
        raise InputError("A trade-off looks all over the bounds anyway. Leave starts out.")
    if budget is not None and budget < (
        least := FEWEST_CALLS_PER_POINT * (problem.goal.points + 1)
    ):
        raise InputError(
            f"A budget of {budget:,} cannot both find and measure {problem.goal.points} points. "
            f"Give a budget of at least {least:,}, or fewer points."
        )


def read_method(method: Any) -> Adaptive | Paper:
    if method is None:
        return Adaptive()
    if not isinstance(method, Adaptive | Paper):
        raise refusal("method", method, "sdfl_dist.Adaptive() or sdfl_dist.Paper()")
    return method


def read_batch(batch: Any, method: Adaptive | Paper) -> int | None:
    if batch is None:
        return None
    calls = whole("batch", batch, 1, 64)
    if method.has_wide_rounds:
        return calls
    warn(
        "batch has no effect on the paper's method, whose sample size sets its rounds. Leave it "
        "out; lookahead gives that method's idle workers something to do."
    )
    return None


def read_overlap(overlap: Any, method: Adaptive | Paper) -> Overlap | None:
    if overlap is None:
        return None
    is_free = isinstance(overlap, str) and overlap.strip().lower() == "free"
    if not (is_free or is_number(overlap) and overlap >= 0 and overlap % 1 == 0):
        raise refusal("overlap", overlap, 'a whole number of rounds, such as 0 or 1, or "free"')
    if method.has_wide_rounds or not overlap:
        return "free" if is_free else int(overlap)
    warn(
        "overlap has no effect on the paper's method, each of whose rounds follows from the last. "
        "Leave it out; lookahead gives that method's idle workers something to do."
    )
    return None


def read_callback(callback: Any) -> Callable[[OptimizeResult], object] | None:
    """Bring SciPy's two forms into one."""
    if callback is None:
        return None
    wanted = "a function of one argument: callback(intermediate_result) or callback(x)"
    if not callable(callback):
        raise refusal("callback", callback, wanted)
    try:
        signature = signature_of(callback)
    except ValueError:  # some built-ins have none
        return lambda state: callback(state.x)
    if list(signature.parameters) == ["intermediate_result"]:
        return lambda state: callback(intermediate_result=state)
    try:
        signature.bind(None)
    except TypeError:
        raise refusal("callback", callback, wanted) from None
    return lambda state: callback(state.x)


def read_flag(name: str, value: Any) -> bool | None:
    if value not in (None, True, False):
        raise refusal(name, value, "True, False or None")
    return None if value is None else bool(value)


def read_placement(
    workers: Any, address: Any, resources: Any, timeout: float | None, executor: Any = None
) -> Placement:
    count = None if workers is None else whole("workers", workers, 0, 4)
    if executor is not None:
        _check_for_executor(executor, count, address, resources, timeout)
        return Placement(count, None, {}, None, executor=executor)
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise refusal("address", address, '"auto" or the cluster\'s "host:port"')
    if address is not None and count == 0:
        raise InputError("workers=0 runs in this process and uses no address. Leave one out.")
    if timeout and count == 0:
        raise InputError(
            "timeout cannot be enforced with workers=0, since a hung call would hang this process. "
            "Use workers=1 for one call at a time, or leave timeout out."
        )
    needs = {} if resources is None else resources
    if not isinstance(needs, Mapping) or not all(isinstance(name, str) for name in needs):
        raise refusal("resources", resources, 'a dict such as {"CPU": 4, "GPU": 1}')
    for name, amount in needs.items():
        if not is_number(amount) or amount < 0 or (amount > 1 and amount != int(amount)):
            raise refusal(f"resources[{name!r}]", amount, "a whole number, or a fraction of one")
        if name.upper() in ("CPU", "GPU") and not name.isupper():
            raise InputError(f"resources has {name!r}, which Ray spells {name.upper()!r}.")
    needs = {name: float(amount) for name, amount in {"CPU": 1, **needs}.items() if amount}
    return Placement(count, address and address.strip(), needs, timeout)


def _check_for_executor(
    executor: Any, workers: int | None, address: Any, resources: Any, timeout: float | None
) -> None:
    if hasattr(executor, "get_executor"):
        raise InputError("executor is a Dask client. Give client.get_executor() instead.")
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        wanted = "a concurrent.futures.Executor, such as ProcessPoolExecutor(8)"
        raise refusal("executor", executor, wanted)
    if workers == 0:
        raise InputError("workers=0 runs in this process and uses no executor. Leave one out.")
    if address is not None:
        raise InputError("address names a Ray cluster, and an executor uses none. Leave one out.")
    if resources:
        raise InputError(
            "resources are for Ray. Tell the executor itself what a call needs, as in Dask's "
            "client.get_executor(resources=...), and leave resources out."
        )
    if timeout:
        raise InputError(
            "timeout cannot be enforced on a Python function, since an executor cannot end a call "
            "that runs. Use a Command, which ends its own program, or Ray; or leave timeout out."
        )
