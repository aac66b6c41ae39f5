"""A few calls that show what kind of simulator this is, before a run spends thousands."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdfl_dist.driver.diagnosis import broken_simulator
from sdfl_dist.driver.evaluator import Evaluator, SimulatorBroken
from sdfl_dist.driver.limits import OPENING_CALLS
from sdfl_dist.driver.progress import Progress
from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.counts import CallCounts
from sdfl_dist.results.seed_check import SAME
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.search.protocol import Request
from sdfl_dist.simulators.calls import Finished
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.store.record import Record
from sdfl_dist.utils.arrays import Floats

REPLICATIONS = 8  # with fewer, unrelated noise would too often pass for paired
REPEATS = 2
CALLS = 2 * REPLICATIONS + REPEATS
MORE_SEEDS = 24  # if just the largest have failed, to tell a limit from chance


class Trial(NamedTuple):
    at_start: Floats
    again: Floats  # on the first seeds
    nearby: Floats  # on the same seeds; empty if all variables are fixed
    seconds: Floats
    counts: CallCounts

    @property
    def repeats(self) -> bool | None:
        """Whether one seed gives one value. None if no repeated call worked twice."""
        pairs = zip(self.at_start, self.again, strict=False)
        same = [math.isclose(a, b, rel_tol=SAME) for a, b in pairs if not math.isnan(a + b)]
        return all(same) if same else None

    @property
    def pairs(self) -> Floats:
        both = np.array([self.at_start[: self.nearby.size], self.nearby])
        return both[:, ~np.isnan(both).any(axis=0)]


class _Timings(Record):
    def __init__(self) -> None:
        super().__init__()
        self.seconds: list[float] = []

    def write(self, finished: Finished, workers: int) -> None:
        self.seconds += [outcome.seconds for _, outcome in finished]


def try_out(
    simulator: Simulator, problem: Problem, seeds: Seeds, runner: Runner, progress: Progress
) -> Trial:
    counts, timings, x0 = CallCounts(), _Timings(), problem.x0
    evaluator = Evaluator(runner, seeds, counts, timings, progress)
    with suppress(SimulatorBroken):
        (first,) = evaluator.run([Request(x0, 0, OPENING_CALLS)])
    if not counts.any_success:
        raise broken_simulator(simulator, runner, counts, problem.names)
    batch = [Request(x0, OPENING_CALLS, REPLICATIONS - OPENING_CALLS), Request(x0, 0, REPEATS)]
    batch.append(Request(_nearby(problem), 0, REPLICATIONS if problem.space.size else 0))
    more, again, nearby = evaluator.run(batch)
    sizes = counts.seed_sizes
    if sizes.failed and min(sizes.failed) > max(sizes.good):
        progress.expect(CALLS + MORE_SEEDS)
        evaluator.run([Request(x0, REPLICATIONS, MORE_SEEDS)])
    return Trial(np.append(first, more), again, nearby, np.array(timings.seconds), counts)


def _nearby(problem: Problem) -> Floats:
    """About as far as a first probe, but in every variable, since any one may have no effect."""
    space = problem.space
    point = space.start
    for i, step in enumerate(space.step / math.sqrt(space.size or 1)):
        roomier = 1 if space.upper[i] - point[i] >= point[i] - space.lower[i] else -1
        point = space.moved(point, i, roomier * step)
    return problem.expand(point)
