"""Getting calls made, in this process, by an executor or on Ray, which is imported only on use."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, closing

from sdfl_dist.runners.protocol import Placement, Runner
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.checks import require_posix


def open_runner(
    simulator: Simulator, placement: Placement, tell: Callable[[str], None]
) -> AbstractContextManager[Runner]:
    """`tell` gets a line that says where the calls will run."""
    if placement.executor is not None:
        from sdfl_dist.runners.executor.runner import ExecutorRunner

        return closing(ExecutorRunner(simulator, placement.executor, placement, tell))

    if placement.workers == 0:
        from sdfl_dist.runners.in_process import InProcess

        return closing(InProcess(simulator, placement.one_by_one))

    require_posix("Workers need", "Use workers=0")
    from sdfl_dist.runners.pickling import pack
    from sdfl_dist.utils.process_state import preserved

    pickled = pack(simulator)  # what cannot travel fails before Ray starts
    with preserved():
        from sdfl_dist.runners.after_fork import PoolInFreshProcess
        from sdfl_dist.runners.ray.pool import Pool
        from sdfl_dist.runners.ray.session import connection
    if connection.is_forked():
        address = placement.address or connection.callers_address()
        return closing(PoolInFreshProcess(pickled, placement._replace(address=address), tell))
    return closing(Pool(simulator, pickled, placement, tell))


def shutdown() -> None:
    """End the embedded Ray now, or leave the cluster that this package joined.

    A Ray session that the caller started is left running. The next run starts Ray again.
    """
    if connection := sys.modules.get("sdfl_dist.runners.ray.session.connection"):
        connection.end()
