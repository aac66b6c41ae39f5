"""`load`: the result so far, from a run folder."""

import os

from sdfl_dist.driver.conclusion import conclude
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.loop import Driver
from sdfl_dist.driver.progress import Progress
from sdfl_dist.driver.record import Record
from sdfl_dist.errors import RunFolderError
from sdfl_dist.result import Result
from sdfl_dist.settings import read_folder
from sdfl_dist.store.calls import attach_calls
from sdfl_dist.store.damage import explained
from sdfl_dist.store.reading import SETTINGS, read

NO_BUDGET = 2**53
UNFINISHED = "The run is not finished: it is still going, or was stopped and can be resumed."


def load(run_dir: str | os.PathLike[str]) -> Result:
    """The result of the run in `run_dir`, or what it has found so far.

    It changes nothing, needs neither the simulator nor Ray, and is safe while the run is going.
    """
    folder = read_folder(run_dir)
    with explained(folder, "read"):
        contents = read(folder)
    if contents is None:
        raise RunFolderError(
            f"There is no run in {folder}: it has no {SETTINGS}. Give the run_dir of a run."
        )
    _, problem, settings, state, backlog, _ = contents
    limits = Limits(state.budget or NO_BUDGET, None)
    Driver(problem, settings, limits, state, Record(backlog), None, Progress()).replay()
    result = conclude(problem, settings, state, UNFINISHED)
    attach_calls(result, folder, problem)
    return result
