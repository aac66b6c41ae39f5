"""The commands and their flags."""

import argparse
from collections.abc import Sequence

from sdfl_dist.cli import exits
from sdfl_dist.utils.durations import read_duration

ABOUT = "Find the parameters that give a noisy simulator its best expected output."
COMMANDS = {
    "run": "run a study file, or resume its run",
    "check": "try the simulator with a few calls, and say what a run would take",
    "status": "say how a run is doing",
    "report": "write an HTML report on a run, finished or not",
    "ask": "print the calls to make, for a simulator that you run yourself",
    "tell": "record what those calls gave",
    "call": "make one of those calls with the study's simulator, and record it",
}


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "sdfl-dist",
        description=ABOUT,
        epilog=exits.HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    run, check, status, report, ask, tell, call = (
        commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        for name, text in COMMANDS.items()
    )
    for command in (run, check, ask, tell, call):
        about = "the study file; each flag overrides its key there"
        command.add_argument("study", metavar="STUDY", help=about)
    for command in (run, ask, tell, call):
        about = "where the run is recorded (default: STUDY with .run for .toml)"
        command.add_argument("--run-dir", metavar="FOLDER", help=about)
    for command in (run, check, ask):
        _add_search_flags(command)
    for command in (run, check):
        _add_running_flags(command)
    for command in (status, report):
        command.add_argument("run_dir", metavar="RUN_DIR", help="the run folder, or its study file")
    status.add_argument("--json", action="store_true", help="print it as JSON")
    ask.add_argument("--new", action="store_true", help="leave out calls that were printed before")
    about = "a table with the columns call, and value or the outputs; - for standard input"
    tell.add_argument("file", metavar="FILE", help=about)
    tell.add_argument("--decimal", choices=list(".,"), metavar="MARK", help='"." or ","')
    call.add_argument("number", type=_whole, metavar="CALL", help="its number, as ask printed it")
    _add_report_flags(report)
    return parser.parse_args(words or ["--help"])


def _add_report_flags(report: argparse.ArgumentParser) -> None:
    report.add_argument(
        "-o", "--output", metavar="FILE", help="the HTML file (default: RUN_DIR/report.html)"
    )
    report.add_argument(
        "--csv",
        metavar="FILE",
        nargs="?",
        const="",
        help="also export the calls (default: RUN_DIR/calls.csv; - for standard output)",
    )
    report.add_argument(
        "--table",
        metavar="FILE",
        nargs="?",
        const="",
        help="also export the table of designs or points (default: RUN_DIR/table.csv)",
    )
    report.add_argument(
        "--watch", action="store_true", help="keep the page fresh until the run is finished"
    )


def _add_search_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--budget", type=_whole, metavar="N", help="the most simulator calls, in all")
    add("--batch", type=_whole, metavar="N", help="the calls that a round aims for")
    add(
        "--overlap",
        type=lambda text: "free" if text.lower() == "free" else _whole(text, '0 or 1, or "free"'),
        metavar="N|free",
        help="how many rounds may start before an earlier one ends, for calls of uneven length",
    )
    add("--replications", type=_whole, metavar="N", help="the calls of each design in a table")
    add(
        "--reuse",
        action="extend",
        nargs="+",
        metavar="FOLDER",
        help="earlier runs, or tables of calls, that a new run starts from",
    )
    add("--seed", type=_whole, metavar="N", help="the same seed gives the same answer")


def _add_running_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--max-time", type=_seconds, metavar="TIME", help="the most time, as 90, 30m or 2h")
    add("--workers", type=_whole, metavar="N", help="the most calls at once; 0 runs without Ray")
    add("--address", help='the Ray cluster to join: "auto" or HOST:PORT')
    add(
        "--lookahead",
        action=argparse.BooleanOptionalAction,
        help="let idle workers make the paper method's likely calls early, outside the budget",
    )
    add("--json", action="store_true", help="print the result as JSON")


def _whole(text: str, examples: str = "4 or 2000") -> int:
    try:
        if text.isdecimal():
            return int(text)
        if float(text).is_integer() and float(text) >= 0 and not text[-4:].startswith("."):
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as {examples}")


def _seconds(text: str) -> float:
    if (seconds := read_duration(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 90, 30m or 2h")
    return seconds


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("sdfl-dist", version("sdfl-dist"))
        parser.exit()
