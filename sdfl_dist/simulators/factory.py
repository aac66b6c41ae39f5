"""From the user's `fun` to a simulator."""

from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.external.program import Program
from sdfl_dist.simulators.function import Function, legend_of
from sdfl_dist.simulators.keywords import KeywordFunction, takes_variables_by_name
from sdfl_dist.simulators.outputs import Needs
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.checks import between, require_posix


def make_simulator(
    fun: Any,
    args: Any,
    integer: dict[str, bool],
    choices: dict[str, Choices],
    is_mapping: bool,
    needs: Needs,
    timeout: Any,
    max_seed: int,
    run_dir: Path | None = None,
) -> tuple[Simulator, float | None]:
    """Also returns the timeout that is left for the runner to enforce.

    `integer` has an entry for each variable. `is_mapping` says that they were given by name.
    """
    seconds = None if timeout is None else between("timeout", timeout, 0)
    if isinstance(fun, Command):
        require_posix("A Command needs", "Call the program from a Python function")
        if not (isinstance(args, tuple) and not args):
            raise InputError("A Command takes no args. Write them into the command.")
        return Program(fun, integer, choices, needs, seconds, max_seed, run_dir), None
    count = len(args) if isinstance(args, tuple) else 1
    if is_mapping and callable(fun) and takes_variables_by_name(fun, integer, count):
        return KeywordFunction(fun, args, needs, integer, choices), seconds
    return Function(fun, args, needs, legend_of(list(integer), choices)), seconds
