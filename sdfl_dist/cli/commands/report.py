"""`sdfl-dist report`."""

import csv
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sdfl_dist.api.load import load
from sdfl_dist.api.status import status_of
from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.run_dir import folder_named
from sdfl_dist.cli.terminal import say
from sdfl_dist.errors import InputError, SdflError
from sdfl_dist.report import write_report
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.store.calls_table import as_cell
from sdfl_dist.store.run_folder import RUN_FILES
from sdfl_dist.utils.atomic import exporting

LOOK_EVERY, RELOAD = 2, 10  # seconds
WATCH_SHARE = 0.2  # of a core, at most, for drawing; the run may need the others


def main(flags: Namespace) -> Exit:
    folder = folder_named(flags.run_dir)
    if flags.watch:
        _watch(folder, flags.output)
    if flags.csv == "-":
        load(folder).calls.to_csv(sys.stdout)
    elif flags.csv is not None:
        calls = load(folder).calls
        with _writing(flags.csv, folder, "calls.csv", "--csv") as file:
            calls.to_csv(file)
        print(file)
    if flags.table is not None:
        _export_table(folder, flags.table)
    try:
        with _writing(flags.output, folder, "report.html", "--output") as file:
            write_report(folder, file)
    except SdflError as error:
        if flags.csv is flags.table is None or flags.output or type(error) is not SdflError:
            raise
        say(f"sdfl-dist: {error}")  # the plotting packages are missing, and the table needs none
    else:
        print(file, file=sys.stderr if flags.csv == "-" else sys.stdout)
    return Exit.DONE


def _export_table(folder: Path, given: str) -> None:
    if not isinstance(result := load(folder), Tabular):
        raise InputError(
            "--table is for a trade-off, or a run with designs. --csv exports any run's calls."
        )
    if not (rows := result.plain_table):
        raise InputError("The run has no points yet. Export its table once it has gone further.")
    with _writing(given, folder, "table.csv", "--table") as file, exporting(file) as stream:
        lines = [[*rows[0]], *([*row.values()] for row in rows)]
        csv.writer(stream).writerows(map(as_cell, line) for line in lines)
    print(file)


def _watch(folder: Path, output: str | None) -> None:
    """Until the run is finished, or Ctrl-C. The page that follows does not reload itself."""
    shown, due, status = None, 0.0, status_of(folder)
    with _writing(output, folder, "report.html", "--output") as file, suppress(KeyboardInterrupt):
        while status.state != "finished":
            news = (
                status.state,
                status.result.nfev,
                getattr(status.result, "nit", 0),
                status.pending,
            )
            if news != shown and (began := time.monotonic()) >= due:
                write_report(folder, file, RELOAD)
                if shown is None:
                    say(f"sdfl-dist: keeping {file} fresh until the run is finished, or Ctrl-C.")
                if status.state == "stopped" and status.pending is None:
                    say("sdfl-dist: the run is stopped. The page will follow it if it resumes.")
                shown, due = news, began + (time.monotonic() - began) / WATCH_SHARE
            time.sleep(LOOK_EVERY)
            status = status_of(folder)


@contextmanager
def _writing(given: str | None, folder: Path, name: str, flag: str) -> Iterator[Path]:
    file = Path(given) if given else folder
    file = file / name if file.is_dir() or not given else file
    if file.resolve() in [(folder / own).resolve() for own in RUN_FILES]:
        raise InputError(f"{file} is part of the run's record. Give another file with {flag}.")
    if file.suffix == ".toml":
        raise InputError(f"{file} is the name of a study. Give another file with {flag}.")
    try:
        yield file
    except OSError as error:
        raise InputError(
            f"Cannot write {file}: {error.strerror}. Give another place with {flag}."
        ) from None
