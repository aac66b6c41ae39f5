"""Reads a run folder and checks it, without changing it."""

import json
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sdfl_dist.errors import RunFolderError
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import UNDEFINED_GOAL, RunState
from sdfl_dist.simulators.calls import Call, Finished, Outcome
from sdfl_dist.store import format_1, format_2
from sdfl_dist.store.checkpoint import restore_state
from sdfl_dist.store.errors import damaged, explained
from sdfl_dist.store.files import append_only, asked_file, checkpoint_file, journal, reused, sweeps
from sdfl_dist.store.files.append_only import Mark
from sdfl_dist.store.files.reused import Reused
from sdfl_dist.store.files.settings_file import FORMAT, PRODUCT, Description, rebuild, with_designs

SETTINGS, CHECKPOINTS = "settings.json", (checkpoint_file.NAME, checkpoint_file.OLD_NAME)


class Contents(NamedTuple):
    folder: Path
    description: Description
    problem: Problem
    seeds: Seeds
    format: int  # of the checkpoint, which is the last file that an upgrade replaces
    state: RunState | None  # with the sweeps since the checkpoint; None before the first one
    sweeps: sweeps.Sweeps
    backlog: Finished  # the calls that finished after the checkpoint
    end: Mark  # of the journal
    beyond_gap: Finished  # whole calls behind a block that a power cut has zeroed
    pending: list[Call] | None = None  # handed out by `ask`, and not told; None if none ever was
    reused: Reused | None = None

    @property
    def has_begun(self) -> bool:
        """There is a value to keep, or calls have been handed out that may bring one."""
        if self.state is not None and self.state.reason == UNDEFINED_GOAL:
            return False
        if self.pending is not None:
            return True
        counted = self.state is not None and self.state.counts.any_success
        return counted or any(not outcome.failure for _, outcome in self.backlog)

    def finished(self) -> Iterator[tuple[Call, Outcome]]:
        rows = append_only.rows_before(self.folder / journal.NAME, self.end)
        return (journal.decode(row, None) for row in rows)

    def all_calls(self) -> journal.Table:
        with explained(self.folder, "read"):
            return journal.read_before(self.folder / journal.NAME, self.end, self.problem)


def before_first_checkpoint(folder: Path, description: Description) -> Contents:
    empty = sweeps.Sweeps([])
    run = folder, description, *rebuild(description)
    return _with_reused(Contents(*run, FORMAT, None, empty, [], Mark(), []))


def _with_reused(contents: Contents) -> Contents:
    if not contents.description.get("reuse"):
        return contents
    earlier = reused.read(contents.folder)
    seeds = seeds_beside(earlier, contents.problem, contents.seeds)
    return contents._replace(reused=earlier, seeds=seeds)


def seeds_beside(earlier: Reused | None, problem: Problem, seeds: Seeds) -> Seeds:
    """Designs go on with the seeds of the earlier calls, and a search needs others."""
    return seeds if earlier is None or problem.designs else seeds.avoiding(earlier.seen)


def checksum(description: Description, format: int) -> int:
    """As it is in a checkpoint of that format, since an upgrade may have been cut off."""
    return zlib.crc32(json.dumps(description | {"format": format}, sort_keys=True).encode())


def read(folder: Path) -> Contents | None:
    """None if no run has begun there. The checkpoint is read first, so a driver may be at work."""
    if not (folder / SETTINGS).exists():
        if found := [name for name in (*CHECKPOINTS, journal.NAME) if (folder / name).exists()]:
            raise damaged(folder / SETTINGS, f"it is missing, though {found[0]} is there")
        return None
    description = _read_settings(folder / SETTINGS)
    asked, checkpoint = asked_file.read(folder), checkpoint_file.read(folder)
    format = checkpoint.get("format", 1) if checkpoint else FORMAT
    if checkpoint and checkpoint["settings"] != checksum(description, format):
        raise damaged(folder / SETTINGS, "it has changed since the checkpoint was written")
    try:
        problem, seeds = rebuild(description)
    except (LookupError, TypeError, ValueError, StopIteration) as error:
        raise damaged(folder / SETTINGS, f"an entry is missing or wrong ({error})") from None
    mark = Mark(**checkpoint["journal"]) if checkpoint else Mark()
    backlog, end = journal.read_after(folder / journal.NAME, mark)
    if not checkpoint:
        if not backlog:
            return before_first_checkpoint(folder, description)
        if (folder / checkpoint_file.NAME).exists():  # the run has begun while we read
            return read(folder)
        raise damaged(folder / CHECKPOINTS[description["format"] < FORMAT], "it is missing")
    saved = checkpoint["state"]
    if format == 1:
        saved, rows = format_1.upgrade(saved, problem, description["method"])
        recorded = sweeps.Sweeps(rows)
    else:
        nfev = saved["counts"]["nfev"] + len(backlog)
        recorded = sweeps.read(folder / sweeps.NAME, Mark(**checkpoint["sweeps"]), nfev)
    if format == 2:
        saved = format_2.upgrade(saved, description["method"])
    state = restore_state(saved)
    state.history = recorded.history
    if recorded.latest:
        state.x, state.fun = recorded.latest["x"].copy(), recorded.latest["fun"]
        state.likely = recorded.latest.get("likely", (math.nan, math.nan))
    later = journal.read_beyond_gap(folder / journal.NAME, end)
    pending = asked and _without_reply(asked, state, backlog)
    if problem.designs and state.search:
        problem = with_designs(problem, state.search)
    problem = problem.with_lists(state.experience.names)
    run = folder, description, problem, seeds
    return _with_reused(Contents(*run, format, state, recorded, backlog, end, later, pending))


def _without_reply(asked: list[Call], state: RunState, backlog: Finished) -> list[Call]:
    out = (zip(each.ids, each.values.tolist(), strict=True) for each in state.out)
    missing = {number for calls in out for number, value in calls if value == math.inf}
    told, first_new = {call.id for call, _ in backlog}, state.counts.next_id
    return [c for c in asked if c.id not in told and (c.id in missing or c.id >= first_new)]


def _read_settings(file: Path) -> Description:
    try:
        description = json.loads(file.read_bytes())
    except ValueError as error:
        raise damaged(file, f"it is not JSON ({error})") from None
    if not isinstance(description, dict) or PRODUCT not in str(description.get("written_by")):
        raise RunFolderError(
            f"{file} was not written by {PRODUCT}, or is damaged. Give the run a folder of its own."
        )
    if description.get("format") not in range(1, FORMAT + 1):
        raise RunFolderError(
            f"{file} has format {description.get('format')} ({description['written_by']}), but "
            f"this release reads formats 1 to {FORMAT}. Upgrade {PRODUCT}."
        )
    return description
