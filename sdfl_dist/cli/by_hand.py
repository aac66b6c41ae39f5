"""What `ask`, `tell` and `call` share: each has the run for a moment, in its turn."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sdfl_dist.cli.result_text import as_text
from sdfl_dist.cli.study.reading import run_alone
from sdfl_dist.cli.terminal import say
from sdfl_dist.driver.ask_and_tell import AskAndTell, asking
from sdfl_dist.errors import InputError
from sdfl_dist.simulators.calls import Finished
from sdfl_dist.store.files import asked_file
from sdfl_dist.store.files.lock import taking_turns
from sdfl_dist.utils.text import counted, listed, printable

KEPT = ("budget", "batch", "overlap", "rng", "replications", "reuse")


def as_recorded(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A reply changes no setting, so a flag that `ask` was given need not be given again."""
    return {name: None if name in KEPT else value for name, value in arguments.items()}


@contextmanager
def in_turn(goal: str, arguments: Mapping[str, Any]) -> Iterator[AskAndTell]:
    problem, settings = run_alone(goal, arguments)
    assert settings.folder
    with taking_turns(settings.folder), asking(problem, settings) as run:
        yield run


def require_asked(arguments: Mapping[str, Any]) -> None:
    if not ((folder := arguments["run_dir"]) / asked_file.NAME).exists():
        raise InputError(
            f"No call has been asked for in {folder}. Run sdfl-dist ask first, and give both "
            "commands the same --run-dir."
        )


def sum_up(run: AskAndTell, new: Finished, told: int) -> None:
    """The result goes to standard output, once there is one."""
    failures = sum(bool(outcome.failure) for _, outcome in new)
    words = f"sdfl-dist: recorded {counted(len(new), 'call')}"
    for outputs in [outcome.outputs for _, outcome in new if outcome.outputs][:1]:
        words += f" with {printable(listed(outputs.names, 4))}"
    if failures:
        words += f", {failures:,} as failed"
    if told > len(new):
        words += f"; {told - len(new):,} had been told before"
    if run.is_done:
        say(f"{words}. The run is finished.")
        print(as_text(run.result()))
    elif pending := len(run.pending):
        say(f"{words}. The run waits for {pending:,} more.")
    else:
        say(f"{words}. sdfl-dist ask gives the next ones.")
