"""A run folder that is open for writing, by one driver at a time."""

import json
import shutil
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from sdfl_dist.errors import RunFolderError
from sdfl_dist.results.running.state import RunState
from sdfl_dist.simulators.calls import Call, Finished, Outcome
from sdfl_dist.simulators.external.program import FAILED
from sdfl_dist.store.changes import refuse_changes
from sdfl_dist.store.checkpoint import save_state
from sdfl_dist.store.errors import explained
from sdfl_dist.store.files import asked_file, checkpoint_file, journal, reused, sweeps, times
from sdfl_dist.store.files.append_only import Writer
from sdfl_dist.store.files.lock import LEASE, LOCK, TURN, FolderLock
from sdfl_dist.store.files.lookahead_file import AHEAD, LookaheadFile
from sdfl_dist.store.files.reused import Reused
from sdfl_dist.store.files.settings_file import FORMAT, Description
from sdfl_dist.store.reading import (
    CHECKPOINTS,
    SETTINGS,
    Contents,
    before_first_checkpoint,
    checksum,
    read,
)
from sdfl_dist.store.record import Record
from sdfl_dist.utils.atomic import replace

PROGRESS_FILES = (journal.NAME, *CHECKPOINTS, sweeps.NAME, times.NAME, AHEAD, asked_file.NAME)
RUN_FILES = (SETTINGS, LOCK, LEASE, TURN, reused.NAME, *PROGRESS_FILES)
CHECKPOINT_SHARE = 0.003  # of the time; the journal covers whatever comes after a checkpoint
LONGEST_BACKLOG = 20_000  # calls, which a resumed run reads in about a second
MOST_REPLAYED = 100  # sweeps, whose models a resumed run fits again in a few seconds


class RunFolder(Record):
    def __init__(self, contents: Contents, lock: FolderLock) -> None:
        self._path, self._contents, self._lock = contents.folder, contents, lock
        self._started = time.time()
        # The run makes the lost calls again, and takes these when it comes to them.
        draws = contents.seeds.draws(np.array([call.seed for call, _ in contents.beyond_gap], int))
        pairs = zip(contents.beyond_gap, draws.tolist(), strict=True)
        self._beyond_gap = [(call._replace(id=draw), outcome) for (call, outcome), draw in pairs]
        self._ahead = LookaheadFile(self._path / AHEAD)
        with explained(self._path, "read"):
            super().__init__(contents, self._ahead.read() + self._beyond_gap)
        self._writers: tuple[Writer, Writer] | None = None
        self._due, self._unsaved_calls, self._unsaved_sweeps = 0.0, 0, 0

    def write(self, finished: Finished, workers: int) -> None:
        if finished:
            with explained(self._path, "write to"):
                calls, _ = self._open()
                calls.append([journal.encode(*each, workers) for each in finished])
            self._unsaved_calls += len(finished)

    def earlier_calls(self) -> Iterator[tuple[Call, Outcome]]:
        with explained(self._path, "read"):
            yield from self._contents.finished()

    def write_asked(self, calls: list[Call]) -> None:
        with explained(self._path, "write to"):
            self._open()
            asked_file.write(self._path, calls)

    def write_ahead(self, finished: Finished) -> None:
        super().write_ahead(finished)
        with explained(self._path, "write to"):
            self._lock.confirm()
            self._ahead.append(finished)

    def write_sweep(self, row: sweeps.Row) -> None:
        if self.backlog and "nit" not in row:  # the recorded run has been further
            return
        with explained(self._path, "write to"):
            _, rows = self._open()
            rows.append([sweeps.encode(row)])
        self._unsaved_sweeps += "nit" in row

    def checkpoint(self, state: RunState, update: Callable[[], None], urgent: bool) -> None:
        began = time.monotonic()
        urgent |= self._unsaved_calls >= LONGEST_BACKLOG or self._unsaved_sweeps >= MOST_REPLAYED
        if not urgent and began < self._due:
            return
        update()
        with explained(self._path, "write to"):
            calls, rows = self._open()
            calls.sync()
            rows.sync()
            content = {
                "format": FORMAT,
                "settings": checksum(self._contents.description, FORMAT),
                "journal": calls.end._asdict(),
                "sweeps": rows.end._asdict(),
                "state": save_state(state),
            }
            checkpoint_file.write(self._path, content)
            self._ahead.keep_only(list(self.made_ahead.values()))
        self._due = began + (time.monotonic() - began) / CHECKPOINT_SHARE
        self._unsaved_calls = self._unsaved_sweeps = 0

    def close(self) -> None:
        for writer in self._writers or ():
            with suppress(OSError):
                writer.sync()
            writer.close()
        if self._writers:
            with suppress(OSError, RunFolderError):
                self._lock.confirm()
                times.append(self._path, "stopped", time.time())

    def _open(self) -> tuple[Writer, Writer]:
        """Late, so that a finished or refused run leaves its folder as it was.

        An older folder is upgraded here. Until the next checkpoint replaces the old one, which has
        the history, a reader ignores the file of sweeps, so a kill may come at any moment.
        """
        self._lock.confirm()
        if self._writers is None:
            contents = self._contents
            times.append(self._path, "started", self._started)
            if self._beyond_gap:
                self._ahead.append(self._beyond_gap)
            if contents.description["format"] != FORMAT:
                _write_settings(self._path, contents.description | {"format": FORMAT})
            rows = Writer(self._path / sweeps.NAME, contents.sweeps.end)
            self._writers = Writer(self._path / journal.NAME, contents.end), rows
            if contents.format == 1:
                rows.append(list(map(sweeps.encode, contents.sweeps.rows)))
        return self._writers


@contextmanager
def open_folder(
    path: Path,
    description: Description,
    given: Collection[str],
    deadline: float,
    begin: Callable[[], tuple[Description, Reused | None]],
) -> Iterator[tuple[Contents, RunFolder]]:
    """The run that the folder holds, or else a new one, with what `begin` gives."""
    with ExitStack() as stack:
        with explained(path, "use"):
            path.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(FolderLock(path, deadline))
            contents = read(path)
            if contents and contents.has_begun:
                refuse_changes(path, contents.description, description, given)
            else:  # a simulator or a goal that never worked has presumably been mended
                description, earlier = begin()
                _clear(path, had_run=bool(contents))
                if earlier:
                    reused.write(path, earlier)
                _write_settings(path, description)
                contents = before_first_checkpoint(path, description)
        folder = stack.enter_context(closing(RunFolder(contents, lock)))
        contents.backlog.clear()  # the folder lets go of each call once it is used
        yield contents, folder


def _write_settings(path: Path, description: Description) -> None:
    replace(path / SETTINGS, (json.dumps(description, indent=1) + "\n").encode())


def _clear(path: Path, had_run: bool) -> None:
    for name in PROGRESS_FILES:
        (path / name).unlink(missing_ok=True)
    if had_run:  # else a folder of this name is not ours
        shutil.rmtree(path / FAILED, ignore_errors=True)
