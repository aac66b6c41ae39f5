"""`sdfl-dist check`, for a study with designs."""

import dataclasses
import time
from typing import TextIO

import numpy as np

from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.terminal import as_json
from sdfl_dist.driver.context import Settings
from sdfl_dist.driver.designs.open_designs import CALLS_PER_DESIGN
from sdfl_dist.driver.run import run
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.durations import spoken
from sdfl_dist.utils.text import counted

TRIED, REPLICATIONS = 6, 4


def main(
    simulator: Simulator, problem: Problem, settings: Settings, is_json: bool, output: TextIO
) -> Exit:
    """A small table, of designs from all over the list."""
    designs = problem.designs
    assert designs
    count = len(designs.labels)
    own = np.unique(np.linspace(0, count - 1, TRIED).astype(int))
    labels = tuple(designs.labels[k] for k in own)
    few = dataclasses.replace(
        designs, labels=labels, points=designs.points[own], replications=REPLICATIONS
    )
    settings = dataclasses.replace(settings, reuse=(), max_time=None)
    began = time.monotonic()
    result = run(simulator, dataclasses.replace(problem, designs=few), settings)
    assert isinstance(result, Compared)
    calls = count * designs.replications if designs.replications else settings.budget
    calls, seconds = calls or CALLS_PER_DESIGN * count, time.monotonic() - began
    if is_json:
        print(as_json(result.as_fields() | {"run_calls": calls, "seconds": seconds}), file=output)
    else:
        print(
            f"The simulator runs. This trial took {spoken(seconds)}. The study has "
            f"{counted(count, 'design')}, and takes up to {counted(calls, 'call')}.\n\n{result}",
            file=output,
        )
    return Exit.DONE if result.success else Exit.INTERRUPTED
