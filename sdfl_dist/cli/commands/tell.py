"""`sdfl-dist tell`."""

import sys
from argparse import Namespace
from pathlib import Path

from sdfl_dist.api.arguments import needs_for
from sdfl_dist.cli.by_hand import as_recorded, in_turn, require_asked, sum_up
from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.replies import Replies
from sdfl_dist.cli.study.reading import open_study, read_search
from sdfl_dist.cli.terminal import say
from sdfl_dist.errors import InputError
from sdfl_dist.labels.faults import Fault
from sdfl_dist.simulators.tables.rows import LARGEST
from sdfl_dist.utils.text import counted, printable


def main(flags: Namespace) -> Exit:
    data, source = _read(flags.file), "standard input" if flags.file == "-" else flags.file
    goal, arguments = read_search(open_study(Path(flags.study)), flags)
    require_asked(arguments)
    with in_turn(goal, as_recorded(arguments)) as run:
        try:
            table = Replies(data, run.problem, needs_for(run.problem, arguments), flags.decimal)
            replies = table.outcomes(run.call)
            new = run.tell(replies)
        except Fault as fault:
            raise InputError(f"{fault.told(source)} Nothing was recorded.") from None
        except InputError as error:
            if run.is_halted:
                raise
            raise InputError(f"{printable(source)}: {error} Nothing was recorded.") from None
        if table.empty:
            say(
                f"sdfl-dist: passed over {counted(table.empty, 'row')} without a value. For a call "
                "that has failed, write failed."
            )
        sum_up(run, new, len(dict(replies)))
    return Exit.DONE


def _read(name: str) -> bytes:
    """Ahead of the turn, since a pipe may take long."""
    try:
        with sys.stdin.buffer if name == "-" else open(name, "rb") as file:
            return file.read(LARGEST + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check its path.") from None
