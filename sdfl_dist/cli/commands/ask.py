"""`sdfl-dist ask`."""

import csv
from argparse import Namespace
from pathlib import Path

from sdfl_dist.cli.by_hand import in_turn
from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.study.reading import open_study, read_search
from sdfl_dist.cli.terminal import reserved_output, say
from sdfl_dist.store.calls_table import as_cell, leading_columns


def main(flags: Namespace) -> Exit:
    with reserved_output() as output:
        top = open_study(Path(flags.study))
        goal, arguments = read_search(top, flags)
        if "max_time" in top.entries and arguments.get("budget", 0) is None:
            raise top.error("max_time", "ask and tell have no time limit. Set a budget of calls.")
        with in_turn(goal, arguments) as run:
            earlier = [] if flags.new else run.pending
            calls, problem = earlier + run.ask(), run.problem
        table = csv.writer(output, lineterminator="\n")
        table.writerow(map(as_cell, [*leading_columns(problem.names, problem.designs), "seed"]))
        for call in calls:
            values = [*problem.by_name(call.point).values()]
            if problem.designs:
                values.insert(0, problem.designs.label_at(call.point))
            table.writerow([call.id, *map(as_cell, values), call.seed])
    if run.is_done:
        say("sdfl-dist: the run is finished. sdfl-dist status or report shows its answer.")
    elif earlier:
        say(f"sdfl-dist: {len(earlier):,} of these were asked for before. --new leaves those out.")
    return Exit.DONE
