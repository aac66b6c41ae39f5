"""From the user's `fun` to a simulator."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.external.program import Program
from sdfl_dist.simulators.function import Function
from sdfl_dist.simulators.keywords import ByName, KeywordFunction
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.checks import between, require_posix


def make_simulator(
    fun: Any,
    args: Any,
    names: Sequence[str],
    integer: Sequence[bool],
    timeout: Any,
    max_seed: int,
    run_dir: Path | None = None,
) -> tuple[Simulator, float | None]:
    """Also returns the timeout that is left for the runner to enforce."""
    seconds = None if timeout is None else between("timeout", timeout, 0)
    if isinstance(fun, ByName):
        return KeywordFunction(fun.fun, args, dict(zip(names, integer, strict=True))), seconds
    if not isinstance(fun, Command):
        return Function(fun, args), seconds
    require_posix("A Command needs", "Call the program from a Python function")
    if not (isinstance(args, tuple) and not args):
        raise InputError("A Command takes no args. Write them into the command.")
    return Program(fun, names, integer, seconds, max_seed, run_dir), None
