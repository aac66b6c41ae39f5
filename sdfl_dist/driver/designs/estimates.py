"""From the calls of `estimate` to its result."""

from functools import partial
from itertools import pairwise

import numpy as np

from sdfl_dist.driver.designs.calls import DesignCalls
from sdfl_dist.driver.designs.common import common_fields
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.designs.compared import Row
from sdfl_dist.results.designs.estimates import Comparison, Estimates
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE, counted


def estimates(
    problem: Problem, seeds: Seeds, state: RunState, calls: DesignCalls, unfinished: str
) -> Estimates:
    designs, goal = problem.designs, problem.goal
    assert designs and designs.replications
    count, (whole, outputs) = designs.replications, calls.whole(designs.replications)
    distinct = [outputs[a:b] for a, b in pairwise([0, *np.cumsum(whole.made).tolist()])]
    seen = Experience()
    seen.watch(list(designs.distinct), distinct)
    both = [(x, distinct[k]) for x, k in zip(designs.points, designs.numbers, strict=True)]
    compare, measure = partial(_compare, both, count, seen), Measurement(goal, seen)
    found, names = compare(goal), outputs.own_names(goal.text is None)
    by_name = {
        name: found if (name, goal.text) == (VALUE, None) else compare(Goal((), name, name))
        for name in names
    }
    verdicts = [[measure.verdict(each, *own) for each in goal.constraints] for own in both]
    is_violated = [any(each.status == "violated" for each in own) for own in verdicts]
    order = np.lexsort(
        (problem.sign * _comparable(found), np.array(is_violated), np.isnan(found.mean))
    )
    ranks, first = np.argsort(order) + 1, both[order[0]]
    rows = [
        Row(
            label,
            problem.by_name(x),
            int(ranks[k]),
            own.size,
            int((~own.worked).sum()),
            found.summary(k),
            found.difference_of(k)
            if first is both[0]
            else measure.difference(goal.objective, 1, (x, own), first),
            {name: each.summary(k) for name, each in by_name.items()},
            verdicts[k],
        )
        for k, (label, (x, own)) in enumerate(zip(designs.labels, both, strict=True))
    ]
    least = int(whole.made.min())
    verdict = counted(count, "replication")
    if least < count:
        verdict = f"{least:,} of {verdict}"
    verdict += f" of each of {len(rows):,} designs, on shared seeds." if len(rows) > 1 else "."
    return Estimates(
        **vars(found),
        **common_fields(problem, seeds, state, unfinished, verdict),
        rows=rows,
        points=designs.points,
        seeds=[seed for part in seeds.of_replications(0, count) for seed in seeds.take(*part)],
        outputs=by_name,
        constraints=verdicts,
    )


def _comparable(found: Comparison) -> Floats:
    """The means. A design that fails on its bad days must not gain by that."""
    has_value = ~np.isnan(found.values)
    fullest = int(has_value.sum(axis=1).argmax())
    luck = np.nan_to_num(found.values[fullest] - found.mean[fullest]) * ~has_value
    return np.asarray(found.mean + luck.sum(axis=1) / has_value.sum(axis=1).clip(1))


def _compare(
    both: list[tuple[Floats, Replications]], count: int, seen: Experience, goal: Goal
) -> Comparison:
    """By the goal's objective."""
    measure, objective = Measurement(goal, seen), goal.objective
    means = [measure.expression(objective, *each) for each in both]
    gaps = [measure.difference(objective, 1, each, both[0]) for each in both]
    values = np.full((len(both), count), np.nan)
    for row, (x, calls) in zip(values, both, strict=True):
        row[: calls.size] = goal.per_call(x, calls.of(goal.outputs))
    columns = (np.array(column) for found in (means, gaps) for column in zip(*found, strict=True))
    return Comparison(values, *columns)
