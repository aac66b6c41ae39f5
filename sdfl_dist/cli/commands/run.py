"""`sdfl-dist run`."""

import os
import re
import shlex
from argparse import Namespace
from pathlib import Path

from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.result_text import as_text
from sdfl_dist.cli.study.executor import executor_of
from sdfl_dist.cli.study.reading import read_study, simulator_and_run
from sdfl_dist.cli.terminal import as_json, reserved_output, say
from sdfl_dist.driver.run import run
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.result import Result, Status

KEPT_FLAGS = ("run_dir", "max_time", "workers", "address", "seed", "batch", "overlap", "budget")


def main(flags: Namespace) -> Exit:
    here = Path.cwd()
    with reserved_output() as output:
        study = read_study(flags)
        run_dir = study.arguments["run_dir"]
        journal_before = _journal_size(run_dir)
        with executor_of(study) as executor:
            result = run(*simulator_and_run(study.goal, study.arguments | executor))
        if isinstance(result, Result):
            result.advice = _with_command(result.advice, flags)
        if flags.json:
            fields = result.as_fields() if isinstance(result, Tabular) else dict(result)
            print(as_json({"goal": study.goal} | fields | {"run_dir": str(run_dir)}), file=output)
        else:
            print(as_text(result), file=output)
    shown = shlex.quote(os.path.relpath(run_dir, here) if here in run_dir.parents else str(run_dir))
    if result.success and journal_before == _journal_size(run_dir):
        more = "replications" if "replications" in study.arguments else "budget"
        say(
            f"sdfl-dist: the run in {shown} was already finished. A larger --{more} extends it, "
            "and a new --run-dir starts afresh."
        )
    elif study.arguments["progress"] is not False:
        say(f"sdfl-dist: for plots, run: sdfl-dist report {shown}")
    if result.status == Status.UNFINISHED:
        return Exit.INTERRUPTED
    return Exit.DONE if result.success or result.status == Status.CALLBACK else Exit.UNSUCCESSFUL


def _with_command(advice: str, flags: Namespace) -> str:
    """The command that goes on, in the place of Python's words for it."""
    given = {name: getattr(flags, name) for name in KEPT_FLAGS}
    if budget := re.search(r"budget=(\d+)", advice):
        given["budget"] = budget[1]
    words = ["sdfl-dist", "run", flags.study]
    for name, value in given.items():
        if value is not None:
            words += [f"--{name.replace('_', '-')}", str(value)]
    return advice and shlex.join(words)


def _journal_size(run_dir: Path) -> int:
    file = run_dir / "calls.jsonl"
    return os.path.getsize(file) if os.path.isfile(file) else -1
