"""A few calls that show what kind of simulator this is, before a run spends thousands."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.cli.checking.trial_choices import TriedChoices, other_choices
from sdfl_dist.driver.context import Context
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.diagnosis import explaining, require_defined
from sdfl_dist.driver.loop import drive
from sdfl_dist.driver.stage import Script, Scripted
from sdfl_dist.errors import SimulatorBroken
from sdfl_dist.problem.calls.budget import OPENING_CALLS
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.counts import CallCounts
from sdfl_dist.results.running.seed_check import is_repeat
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.simulators.calls import Failure, Finished
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.store.record import Record
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.watching.progress import Progress

REPLICATIONS = 8  # with fewer, unrelated noise would too often pass for paired
REPEATS = 2
CALLS = 2 * REPLICATIONS + REPEATS
MORE_SEEDS = 24  # if just the largest have failed, to tell a limit from chance


class Trial(NamedTuple):
    problem: Problem
    at_start: Replications
    again: Replications  # on the first seeds
    nearby: Replications  # on the same seeds; empty if all variables are fixed
    seconds: Floats
    counts: CallCounts
    choices: TriedChoices

    @property
    def repeats(self) -> bool | None:
        """Whether one seed gives one value. None if no repeated call worked twice."""
        needed = self.problem.goal.outputs
        pairs = zip(self.at_start.of(needed), self.again.of(needed), strict=False)
        same = [is_repeat(a, b) for a, b in pairs if not np.isnan([a, b]).any()]
        return all(same) if same else None

    @property
    def pairs(self) -> Floats:
        """At the two points, of the first needed output that has noise."""
        needed = self.problem.goal.outputs
        both = np.array([self.at_start[: self.nearby.size].of(needed), self.nearby.of(needed)])
        both = both[:, ~np.isnan(both).any(axis=(0, 2))]
        return np.asarray(both[:, :, np.argmax((both != both[:, :1]).any(axis=(0, 1)))])


class _Timings(Record):
    def __init__(self) -> None:
        super().__init__()
        self.seconds: list[float] = []
        self.failures: dict[int, Failure | None] = {}  # by the call's id

    def write(self, finished: Finished, workers: int) -> None:
        self.seconds += [outcome.seconds for _, outcome in finished]
        self.failures |= {call.id: outcome.failure for call, outcome in finished}


def try_out(
    simulator: Simulator, problem: Problem, seeds: Seeds, runner: Runner, progress: Progress
) -> Trial:
    timings = _Timings()
    context = Context.for_script(seeds, timings, progress)
    counts, x0, trials = context.state.counts, problem.x0, list[Trial]()

    def script() -> Script:
        (first,) = yield [Request(x0, 0, OPENING_CALLS)]
        if not counts.any_success:
            raise SimulatorBroken
        require_defined(problem, first)
        more, again, nearby = yield [
            Request(x0, OPENING_CALLS, REPLICATIONS - OPENING_CALLS),
            Request(x0, 0, REPEATS),
            Request(_nearby(problem), 0, REPLICATIONS if problem.space.size else 0),
        ]
        sizes = counts.seed_sizes
        if sizes.failed and min(sizes.failed) > max(sizes.good):
            progress.expect(CALLS + MORE_SEEDS)
            yield [Request(x0, REPLICATIONS, MORE_SEEDS)]
        at_start, first_id = Replications.joined([first, more]), counts.next_id
        if points := other_choices(problem):
            progress.expect(counts.nfev + len(points))
            draw = int(at_start.worked.argmax())  # so that a failure is not the seed's fault
            yield [Request(point, draw, 1) for point in points]
        choices = [(point, timings.failures[first_id + k]) for k, point in enumerate(points)]
        seconds = np.array(timings.seconds)
        trials.append(
            Trial(
                problem.with_lists(at_start.names),
                at_start,
                again,
                nearby,
                seconds,
                counts,
                choices,
            )
        )

    with explaining(simulator, runner, context, problem.goal):
        drive(Core(context, problem.goal, [Scripted(script())]), runner)
    return trials[0]


def _with_policies_held(problem: Problem) -> Problem:
    """Another unordered choice is not nearby, and may be misspelt. Unless nothing else can move."""
    held = np.array(
        [n in problem.choices and not problem.choices[n].is_ordered for n in problem.names]
    )
    if not (problem.free & ~held).any():
        return problem
    lower, upper = (np.where(held, problem.x0, end) for end in (problem.lower, problem.upper))
    return dataclasses.replace(problem, lower=lower, upper=upper)


def _nearby(problem: Problem) -> Floats:
    """About as far as a first probe, but in every variable, since any one may have no effect."""
    problem = _with_policies_held(problem)
    space = problem.space
    point = space.start
    for i, step in enumerate(space.step / math.sqrt(space.size or 1)):
        roomier = 1 if space.upper[i] - point[i] >= point[i] - space.lower[i] else -1
        point = space.moved(point, i, roomier * step)
    if space.size and (feasible := problem.feasible_set()):
        others = space.start + (point - space.start) * np.random.default_rng(0).normal(
            size=(20, space.size)
        )
        allowed = feasible.nearest(np.vstack([point, others]), space.step)
        point = next(
            (
                z
                for z in allowed
                if not np.allclose(z / space.step, space.start / space.step, 0, 0.01)
            ),
            space.start,
        )
    return problem.expand(point)
