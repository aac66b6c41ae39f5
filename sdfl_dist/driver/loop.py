"""The one loop, between the core and a runner."""

import time
from collections.abc import Callable
from functools import partial

from sdfl_dist.driver.core import Core
from sdfl_dist.driver.signals import holding_ctrl_c
from sdfl_dist.errors import ClusterError
from sdfl_dist.runners.protocol import Runner

HEARTBEAT = 0.5  # seconds; keeps the bar's clock going during long calls
PREEMPT_EVERY = 5  # seconds, in which the workers that were restarted last time are back


def drive(
    core: Core,
    runner: Runner,
    on_round: Callable[[], None] = lambda: None,
    holds_ctrl_c: bool = False,
) -> None:
    """With `holds_ctrl_c`, no interrupt comes between the end of a call and its record."""
    core.meanwhile, preempt_at = partial(runner.meanwhile, core.tell), 0.0
    try:
        while not core.is_done:
            core.workers = runner.workers
            if calls := core.ask(runner.demand):
                runner.submit(calls)
            if core.spare:  # a round has begun
                runner.offer(*core.spare)
                core.spare, preempt_at = None, 0.0
                on_round()
            if calls or core.is_done:
                continue
            if (patience := core.deadline - (now := time.monotonic())) <= 0:
                core.cut(runner.withdraw())
                continue
            if now >= preempt_at:
                preempt_at = now + PREEMPT_EVERY
                if expendable := core.ahead.running_guesses:
                    core.ahead.abandon(runner.preempt(expendable))
            if holds_ctrl_c:
                _collect_undisturbed(core, runner, min(HEARTBEAT, patience))
            else:
                core.tell(runner.collect(min(HEARTBEAT, patience)))
    except (KeyboardInterrupt, ClusterError):
        for finished in runner.salvage():
            core.tell(finished)
        raise
    finally:
        core.cut(runner.withdraw())
        core.ahead.close()


def _collect_undisturbed(core: Core, runner: Runner, patience: float) -> None:
    with holding_ctrl_c() as is_held:
        finished = runner.collect(patience)
        # It reaches a simulator's own processes too, and would pass for their failure.
        core.tell([each for each in finished if not each[1].failure] if is_held else finished)
