"""Runs one whole batch on a runner, without a search."""

from collections.abc import Callable

from sdfl_dist.runners.protocol import Runner
from sdfl_dist.simulators.calls import Call

Dispatcher = Callable[[list[Call]], object]


def through_runner(runner: Runner) -> Dispatcher:
    def dispatch(batch: list[Call]) -> None:
        runner.submit(batch)
        waiting = len(batch)
        while waiting:
            waiting -= len(runner.collect(1))

    return dispatch
