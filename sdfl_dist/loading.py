"""`load`: the result so far, from a run folder."""

import os

from sdfl_dist.driver.conclusion import conclude
from sdfl_dist.driver.loop import catch_up
from sdfl_dist.driver.record import Record
from sdfl_dist.driver.resuming import recorded_state
from sdfl_dist.driver.state import RunState
from sdfl_dist.errors import RunFolderError
from sdfl_dist.result import Result
from sdfl_dist.settings import read_folder
from sdfl_dist.store.calls import attach_calls
from sdfl_dist.store.damage import explained
from sdfl_dist.store.reading import SETTINGS, read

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
    problem, settings, record = contents.problem, contents.settings, Record(contents)
    state = recorded_state(contents) or RunState(problem.x0.copy(), None)
    if contents.format == 1 and record.backlog and state.answer is None:
        catch_up(problem, settings, state, record)
    record.write_off(state.tally)
    result = conclude(problem, settings, state, UNFINISHED)
    attach_calls(result, folder, problem)
    return result
