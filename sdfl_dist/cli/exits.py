"""The exit codes."""

from enum import IntEnum

from sdfl_dist.errors import ClusterError, RunFolderError, SdflError, SimulatorError


class Exit(IntEnum):
    DONE = 0
    UNSUCCESSFUL = 1
    INPUT = 2  # as argparse has it
    SIMULATOR = 3
    CLUSTER = 4
    RUN_FOLDER = 5
    INTERRUPTED = 130


HELP = """exit codes:
  0    done; a run spent its budget or its time, or converged
  1    a run ended without a usable answer
  2    a mistake in the command line or the study file
  3    the simulator does not work
  4    Ray cannot be started or joined, or the executor has broken
  5    the run folder is missing, damaged, in use or full
  130  interrupted by Ctrl-C
"""


def exit_for(error: SdflError) -> Exit:
    codes = {
        SimulatorError: Exit.SIMULATOR,
        ClusterError: Exit.CLUSTER,
        RunFolderError: Exit.RUN_FOLDER,
    }
    return codes.get(type(error), Exit.INPUT)
