"""`sdfl-dist call`: one task of a job array."""

from argparse import Namespace
from contextlib import closing

from sdfl_dist.cli.by_hand import as_recorded, in_turn, require_asked, sum_up
from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.study.reading import read_study, simulator_and_run
from sdfl_dist.cli.terminal import say
from sdfl_dist.runners.in_process import InProcess

HERE = {"workers": None, "address": None}


def main(flags: Namespace) -> Exit:
    study = read_study(flags)
    arguments = as_recorded(study.arguments)
    require_asked(arguments)
    with in_turn(study.goal, arguments) as run:
        call = run.call(flags.number)
        if call.id not in [each.id for each in run.pending]:
            say(f"sdfl-dist: call {call.id} has its reply already, and is not made again.")
            return Exit.DONE
    simulator, *_ = simulator_and_run(study.goal, arguments | HERE)
    with closing(InProcess(simulator)) as runner:
        runner.submit([call])
        ((_, outcome),) = runner.collect(0)
    if failure := outcome.failure:
        say(f"sdfl-dist: the simulator {failure.reason}.\n{failure.detail}".rstrip())
        if failure.is_bug:  # no other call will do better, so this one waits for the mend
            return Exit.SIMULATOR
    with in_turn(study.goal, arguments) as run:
        sum_up(run, run.tell([(call.id, outcome)]), 1)
    return Exit.DONE
