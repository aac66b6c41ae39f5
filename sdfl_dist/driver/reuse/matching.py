"""The earlier calls that a new run can use, by the names of its variables and outputs."""

from collections import Counter
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from sdfl_dist.driver.reuse.sources import Source
from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.domain.choice_arguments import identity, indices_in
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.printing.findings_text import choice_text
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.store.files.reused import NO_SEED, Reused
from sdfl_dist.utils.arrays import Counts, Flags, Floats
from sdfl_dist.utils.text import VALUE, counted, listed, nearest_name, printable

FEWEST_FRESH = 10  # seeds, for a final estimate
OTHER_SEEDS = "on other seeds than this run's (give it the rng of the run that made them)"
NEAR_SEEDS = 10_000  # replications


def matched(sources: Sequence[Source], problem: Problem, seeds: Seeds) -> Reused:
    notes = [note for each in sources for note in _check_variables(each, problem)]
    points = np.vstack([_points(each, problem) for each in sources]) + 0.0
    calls = Replications.joined(_outputs(each, problem) for each in sources)
    calls, problem = calls.with_derived(problem.goal, points), problem.with_lists(calls.names)
    own, seen = (np.concatenate([getattr(s, part) for s in sources]) for part in ("seeds", "seen"))
    is_used, unused = np.ones(own.size, bool), Counter[str]()
    for reason, rows in _objections(points, own, calls, problem, seeds).items():
        unused[reason] = int((is_used & rows).sum())
        is_used &= ~rows
    if not problem.designs:
        _require_fresh(seeds.avoiding(seen))
    words = f"The run uses {is_used.sum():,} of {counted(own.size, 'earlier call')}"
    words += ", outside the budget." if is_used.any() else "."
    if reasons := [f"{count:,} {reason}" for reason, count in unused.items() if count]:
        words += printable(f" Left out: {'; '.join(reasons)}.")
    if not is_used.any():
        warn(words)
    simulators = {each.name: each.simulator for each in sources if each.simulator}
    used = points[is_used], own[is_used], calls[is_used]
    return Reused(*used, np.unique(seen), simulators, [words, *notes])


def _check_variables(source: Source, problem: Problem) -> list[str]:
    others = [name for name in source.variables if name not in problem.names]
    if lacking := [name for name in problem.names if name not in source.variables]:
        near = nearest_name(lacking[0], [*others, *source.calls.names])
        raise InputError(
            printable(
                f"The calls of {source.name} have no {listed(lacking, last='or')}. "
                + (f"Is {lacking[0]} what they call {near}? " if near else "")
                + f"Their variables are {listed(list(source.variables)) or 'not known'}. Use the "
                "same names, or reuse a table of those calls with a column for each variable."
            )
        )
    values = {name: {identity(v): v for v in source.variables[name]} for name in others}
    if varied := [name for name in others if len(values[name]) > 1]:
        raise InputError(
            printable(
                f"The calls of {source.name} vary {listed(varied)}, which this run does not have, "
                "so their outputs cannot be compared with new ones. Keep it as a variable; equal "
                "bounds hold it fixed."
            )
        )
    return [
        printable(f"The calls of {source.name} had {name}={choice_text(value)}, which this run ")
        + "does not set. They apply only if the simulator still uses that value."
        for name in others
        for value in values[name].values()
    ]


def _points(source: Source, problem: Problem) -> Floats:
    """NaN for a value that a variable cannot have."""
    columns: list[list[Any]] = []
    for name in problem.names:
        if choices := problem.choices.get(name):
            columns.append(indices_in(choices, source.variables[name]))
        else:
            columns.append([v if isinstance(v, Real) else None for v in source.variables[name]])
    return np.array(columns, float).T


def _outputs(source: Source, problem: Problem) -> Replications:
    calls, needed = source.calls, problem.goal.needed
    if problem.goal.text is None and len(calls.names) == 1 and VALUE not in calls.names:
        calls = Replications((VALUE, *calls.names), calls.table.repeat(2, axis=1))
    lacking = [name for name in needed if name not in calls.names]
    if lacking and calls.worked.any() and not (problem.designs and lacking == [VALUE]):
        raise InputError(
            printable(
                f"The calls of {source.name} have no output {listed(lacking, last='or')}, which "
                f"this run needs. They have {listed(calls.names)}. Use those names, or leave these "
                "calls out of reuse."
            )
        )
    return calls


def _objections(
    points: Floats, own: Counts, calls: Replications, problem: Problem, seeds: Seeds
) -> dict[str, Flags]:
    """Each reason not to use a call, and the calls that it applies to."""
    found = {}
    for name, column, start, is_free in zip(
        problem.names, points.T, problem.x0, problem.free, strict=True
    ):
        what = (
            "a choice of {} that this run lacks" if name in problem.choices else "no number for {}"
        )
        found[f"with {what.format(name)}"] = ~np.isfinite(column)
        if not is_free:
            found[f"with another {name}, which is now fixed"] = ~np.isclose(column, start, 1e-12, 0)
    if designs := problem.designs:
        is_other = [point.tobytes() not in designs.by_point for point in points]
        found["at none of these designs"] = np.array(is_other, bool)
        found["without a seed, which designs need to be compared on"] = own == NO_SEED
        found[OTHER_SEEDS] = _are_stray(own, seeds)
    needed = [name for name in problem.goal.outputs if name in calls.names]
    lacks = np.isnan(calls.of(needed)).any(axis=1)
    found["without an output that the goal needs"] = calls.worked & lacks
    firsts = np.unique(np.column_stack([np.nan_to_num(points), own]), True, axis=0)[1]
    is_repeat = ~np.isin(np.arange(own.size), firsts) & (own != NO_SEED)
    found["repeating another call, with the same seed"] = is_repeat
    return found


def _are_stray(own: Counts, seeds: Seeds) -> Flags:
    """Another run's seed would come in this one too, but only after millions of replications."""
    is_stray = (own <= 0) | (own > seeds.max_seed)
    is_stray[~is_stray] = seeds.replications(seeds.draws(own[~is_stray])) > own.size + NEAR_SEEDS
    return is_stray


def _require_fresh(seeds: Seeds) -> None:
    if seeds.half < FEWEST_FRESH:
        raise InputError(
            f"The earlier calls leave {counted(seeds.half, 'seed')} up to max_seed="
            f"{seeds.max_seed} for a final estimate, which needs {FEWEST_FRESH} that no search has "
            "seen. Raise max_seed, or reuse fewer calls."
        )
