"""`estimate`: the parallel runner alone, for the user's own candidates."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from importlib import import_module
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import (
    needs_of,
    read_flag,
    read_placement,
    speaks_of_places,
    wants_an_array,
)
from sdfl_dist.driver.context import Context
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.diagnosis import explaining
from sdfl_dist.driver.loop import drive
from sdfl_dist.driver.stage import Script, Scripted
from sdfl_dist.errors import InputError, SimulatorBroken, collecting_notes
from sdfl_dist.labels.axes import is_pandas
from sdfl_dist.problem.by_name import by_name
from sdfl_dist.problem.choices import Choices
from sdfl_dist.problem.goal import Goal, make_goal
from sdfl_dist.problem.requests import Request
from sdfl_dist.problem.seeds import FIRST_HELD_OUT, Seeds
from sdfl_dist.problem.variables import (
    choices_by_name,
    entries_of,
    names_of_mapping,
    read_integrality,
    variable_names,
    with_indices,
)
from sdfl_dist.results.estimates import Comparison, Estimates
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.runners import open_runner
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.factory import make_simulator
from sdfl_dist.simulators.outputs import Needs
from sdfl_dist.store.record import Record
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.checks import real_array, refusal, whole
from sdfl_dist.watching.progress import announcer, open_progress


def estimate(
    fun: Callable[..., Any] | Command,
    points: ArrayLike | Mapping[str, Any] | Sequence[Any],
    replications: int = 30,
    *,
    objective: str | None = None,
    constraints: Any = None,
    args: Any = (),
    integrality: ArrayLike | Mapping[str, bool] | None = None,
    names: Sequence[str] | None = None,
    choices: Mapping[str, Iterable[Any]] | None = None,
    rng: Any = None,
    max_seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    timeout: float | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Replicate each of `points` on the same seeds; return means, errors and paired differences.

    `points` has a row or a mapping for each candidate; a flat list or a mapping is one point. The
    keyword arguments are those of `minimize`, but a constraint is only judged, and not enforced.
    Of `choices`, a mapping has the choice itself, and a row its index.
    """
    given = dict(locals())
    if isinstance(points, list | tuple) and points and all(map(is_pandas, points)):
        given["points"] = import_module("pandas").DataFrame(list(points))
    may_call_by_name = not wants_an_array(given, given["points"])
    given = by_name(given, "points", not speaks_of_places(given))
    points, integrality = given["points"], given["integrality"]
    rows: Any = [points] if isinstance(points, Mapping) else points
    if is_mapping := isinstance(rows, Sequence) and bool(rows) and isinstance(rows[0], Mapping):
        names, rows = _read_mappings(rows, names)
        if integrality is None:  # as in `result.variables`
            integrality = [
                all(isinstance(row[i], Integral) for row in rows) for i in range(len(names))
            ]
    lists: dict[str, Choices] = {}
    if choices is not None:
        names, lists, rows = _read_choices(rows, names, choices, is_mapping)
    table = _read_points(rows)
    count = whole("replications", replications, 1, 30)
    labels, seeds = variable_names(names, table.shape[1]), Seeds(rng, max_seed)
    if count > 2 * seeds.half:
        raise InputError(
            f"replications is {count:,}, but max_seed={max_seed} leaves {2 * seeds.half:,} seeds. "
            "Ask for no more than that."
        )
    spans = [(0, min(count, seeds.half)), (FIRST_HELD_OUT, max(count - seeds.half, 0))]
    integer = read_integrality(integrality, labels, lists)
    for name, column in zip(np.array(labels)[integer], table.T[integer], strict=True):
        if (column % 1).any():
            raise InputError(f"{name} is an integer, but points gives it {column.tolist()}.")
    goal = make_goal(objective, constraints, labels, table[0], integer, lists)
    needs = needs_of(goal)
    if objective is None:
        needs = Needs(tuple(name for name in goal.symbols if name), True, goal.variables)
    with collecting_notes() as notes:
        whole_numbers = dict(zip(labels, integer.tolist(), strict=True))
        simulator, timeout = make_simulator(
            fun,
            args,
            whole_numbers,
            lists,
            is_mapping and may_call_by_name,
            needs,
            timeout,
            seeds.max_seed,
        )
    placement = read_placement(workers, address, resources, timeout, executor)
    shown, parts = read_flag("progress", progress), list[Replications]()

    def replicate() -> Script:
        parts.extend((yield [Request(point, *span) for point in table for span in spans]))
        if not counts.any_success:
            raise SimulatorBroken

    with (
        collecting_notes(notes),
        open_runner(simulator, placement, announcer(shown)) as runner,
        open_progress(shown, count * len(table)) as display,
    ):
        context = Context.for_script(seeds, Record(), display)
        counts = context.state.counts
        with explaining(simulator, runner, context, goal):
            drive(Core(context, [Scripted(replicate())]), runner)
    samples = [Replications.joined(parts[k : k + 2]) for k in range(0, len(parts), 2)]
    notes += counts.notes(goal)
    if counts.nfail:
        notes.append("Means and differences are over the surviving calls alone.")
    (seen := Experience()).watch(list(table), samples)
    compare = partial(_compare, table, samples, seen)
    measure = Measurement(goal, seen)
    return Estimates(
        **vars(compare(goal)),
        points=table,
        seeds=[seed for span in spans for seed in seeds.take(*span)],
        outputs={
            name: compare(Goal((), name, name))
            for name in Replications.joined(samples).own_names(objective is None)
        },
        constraints=[
            [measure.verdict(each, x, calls) for each in goal.constraints]
            for x, calls in zip(table, samples, strict=True)
        ],
        nfev=counts.nfev,
        nfail=counts.nfail,
        notes=notes,
        rng=seeds.rng,
        labels=[_label(goal, x) for x in table],
    )


def _label(goal: Goal, x: Floats) -> str:
    texts = (goal.choices[i].shown(v) if i in goal.choices else f"{v:.6g}" for i, v in enumerate(x))
    return f"[{', '.join(texts)}]"


def _compare(
    points: Floats, samples: list[Replications], seen: Experience, goal: Goal
) -> Comparison:
    """By the goal's objective."""
    measure, objective = Measurement(goal, seen), goal.objective
    both = list(zip(points, samples, strict=True))
    means = [measure.expression(objective, *each) for each in both]
    gaps = [measure.difference(objective, 1, each, both[0]) for each in both]
    values = [goal.per_call(x, calls.of(goal.outputs)) for x, calls in both]
    columns = (np.array(column) for found in (means, gaps) for column in zip(*found, strict=True))
    return Comparison(np.array(values), *columns)


def _read_mappings(points: Sequence[Any], names: Any) -> tuple[list[str], list[list[Any]]]:
    names = names_of_mapping(points[0], names)
    for i, point in enumerate(points):
        if not isinstance(point, Mapping) or set(point) != set(names):
            raise refusal(f"points[{i}]", point, f"a mapping with the names {', '.join(names)}")
    return names, [[point[name] for name in names] for point in points]


def _read_choices(
    points: Any, names: Any, choices: Any, is_mapping: bool
) -> tuple[tuple[str, ...], dict[str, Choices], list[list[Any]]]:
    """The names, their choices, and the rows with an index for each choice."""
    entries = entries_of(points)
    is_table = entries and all(
        isinstance(entry, list | tuple) or np.ndim(entry) for entry in entries
    )
    rows = list(map(entries_of, entries)) if is_table else [entries]
    if len(set(map(len, rows))) > 1 or not rows[0]:
        raise refusal("points", points, "rows with an entry for each variable")
    labels = variable_names(names, len(rows[0]))
    lists = choices_by_name(choices, labels)
    numbered = ((f"points[{i}]", row) for i, row in enumerate(rows))
    return labels, lists, [with_indices(*each, labels, lists, is_mapping) for each in numbered]


def _read_points(points: ArrayLike) -> Floats:
    table = np.atleast_2d(real_array("points", points, "rows of numbers, all of one length"))
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"points has shape {table.shape}. Give one row of numbers for each point.")
    for i, point in enumerate(table):
        if not np.isfinite(point).all():
            raise InputError(f"points[{i}] is {point.tolist()}. Give finite numbers only.")
    return table
