"""Reads a run folder and checks it, without changing it."""

import json
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from sdfl_dist.driver.state import RunState
from sdfl_dist.errors import RunFolderError
from sdfl_dist.problem import Problem
from sdfl_dist.runners.protocol import Finished
from sdfl_dist.settings import Settings
from sdfl_dist.store import journal, snapshot
from sdfl_dist.store.damage import damaged
from sdfl_dist.store.description import FORMAT, PRODUCT, Description, rebuild
from sdfl_dist.store.sealing import is_intact

SETTINGS, CHECKPOINT = "settings.json", "checkpoint.json"


class Contents(NamedTuple):
    description: Description
    problem: Problem
    settings: Settings
    state: RunState
    backlog: Finished
    end: journal.Mark

    @property
    def has_a_value(self) -> bool:
        return self.state.tally.any_success or any(not out.failure for _, out in self.backlog)


def checksum(description: Description) -> int:
    return zlib.crc32(json.dumps(description, sort_keys=True).encode())


def read(folder: Path) -> Contents | None:
    """None if no run has begun there. The checkpoint is read first, so a driver may be at work."""
    if not (folder / SETTINGS).exists():
        if found := [name for name in (CHECKPOINT, journal.NAME) if (folder / name).exists()]:
            raise damaged(folder / SETTINGS, f"it is missing, though {found[0]} is there")
        return None
    description = _read_settings(folder / SETTINGS)
    checkpoint = _read_checkpoint(folder)
    if checkpoint and checkpoint["settings"] != checksum(description):
        raise damaged(folder / SETTINGS, "it has changed since the checkpoint was written")
    try:
        problem, settings = rebuild(description)
    except (LookupError, TypeError, ValueError, StopIteration) as error:
        raise damaged(folder / SETTINGS, f"an entry is missing or wrong ({error})") from None
    state, mark = RunState(settings.method.start(problem.space)), journal.Mark()
    if checkpoint:
        snapshot.restore(state, checkpoint["state"])
        mark = journal.Mark(**checkpoint["journal"])
    backlog, end = journal.read_after(folder / journal.NAME, mark)
    if backlog and not checkpoint:
        if (folder / CHECKPOINT).exists():  # the run has begun while we read
            return read(folder)
        raise damaged(folder / CHECKPOINT, "it is missing")
    return Contents(description, problem, settings, state, backlog, end)


def _read_settings(file: Path) -> Description:
    try:
        description = json.loads(file.read_bytes())
    except ValueError as error:
        raise damaged(file, f"it is not JSON ({error})") from None
    if not isinstance(description, dict) or PRODUCT not in str(description.get("written_by")):
        raise RunFolderError(
            f"{file} was not written by {PRODUCT}, or is damaged. Give a run_dir of its own."
        )
    if description.get("format") != FORMAT:
        raise RunFolderError(
            f"{file} has format {description.get('format')} ({description['written_by']}), but "
            f"this release reads format {FORMAT}. Upgrade {PRODUCT}."
        )
    return description


def _read_checkpoint(folder: Path) -> Any:
    try:
        data = (folder / CHECKPOINT).read_bytes()
    except FileNotFoundError:
        return None
    if not is_intact(data):
        raise damaged(folder / CHECKPOINT, "it does not match its checksum")
    return json.loads(data)
