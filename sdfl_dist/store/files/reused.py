"""`reused.npz`: a run's own copy of the earlier calls that it began with."""

from pathlib import Path
from typing import NamedTuple

from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.store.errors import damaged
from sdfl_dist.store.files import checkpoint_file
from sdfl_dist.utils.arrays import Counts, Floats

NAME = "reused.npz"
NO_SEED = -1


class Reused(NamedTuple):
    points: Floats  # a row for each call, in the run's own variables
    seeds: Counts
    calls: Replications  # with all their outputs, for the runs that reuse this one
    seen: Counts  # the seeds of all the sources' calls, used or not
    simulators: dict[str, str]  # the fingerprint of each source that has one, by its name
    notes: list[str]


def write(folder: Path, reused: Reused) -> None:
    checkpoint_file.write_archive(folder / NAME, reused._asdict() | {"calls": vars(reused.calls)})


def read(folder: Path) -> Reused:
    try:
        saved = checkpoint_file.read_archive(folder / NAME)
    except FileNotFoundError:
        raise damaged(folder / NAME, "it is missing") from None
    calls = Replications(tuple(saved["calls"]["names"]), saved["calls"]["table"])
    return Reused(**saved | {"calls": calls})
