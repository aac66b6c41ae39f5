"""A run folder that is open for writing, by one driver at a time."""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sdfl_dist.driver.record import Record
from sdfl_dist.driver.state import RunState
from sdfl_dist.errors import RunFolderError, warn
from sdfl_dist.problem import Problem
from sdfl_dist.runners.protocol import Finished
from sdfl_dist.settings import Settings
from sdfl_dist.simulators.external.program import FAILED
from sdfl_dist.store import journal, snapshot
from sdfl_dist.store.ahead_file import AHEAD, AheadFile
from sdfl_dist.store.atomic import replace
from sdfl_dist.store.damage import explained
from sdfl_dist.store.description import describe, refuse_changes
from sdfl_dist.store.reading import CHECKPOINT, SETTINGS, Contents, checksum, read
from sdfl_dist.store.sealing import sealed

LOCK = "lock"
LOCK_WAIT = 1.0  # seconds, for a driver that has just been killed to be gone
CHECKPOINT_SHARE = 0.003  # of the time; the journal covers whatever comes after a checkpoint
LONGEST_BACKLOG = 20_000  # calls, which a resumed run replays in about a second


class Folder(Record):
    def __init__(self, path: Path, contents: Contents) -> None:
        self._ahead = AheadFile(path / AHEAD)
        with explained(path, "read"):
            super().__init__(contents.backlog, self._ahead.read())
        self._path, self._checksum = path, checksum(contents.description)
        self._end = contents.end
        self._writer: journal.Writer | None = None
        self._due, self._unsaved = 0.0, 0

    def write(self, finished: Finished, workers: int) -> None:
        if finished:
            with explained(self._path, "write to"):
                self._journal().append(finished, workers)
            self._unsaved += len(finished)

    def write_ahead(self, finished: Finished) -> None:
        super().write_ahead(finished)
        with explained(self._path, "write to"):
            self._ahead.append(finished)

    def checkpoint(self, state: RunState, urgent: bool) -> None:
        began = time.monotonic()
        if not (urgent or began >= self._due or self._unsaved >= LONGEST_BACKLOG):
            return
        with explained(self._path, "write to"):
            self._journal().sync()
            content = {
                "settings": self._checksum,
                "journal": self._journal().end._asdict(),
                "state": snapshot.take(state),
            }
            replace(self._path / CHECKPOINT, sealed(content))
            self._ahead.keep_only(list(self.made_ahead.values()))
        self._due, self._unsaved = began + (time.monotonic() - began) / CHECKPOINT_SHARE, 0

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _journal(self) -> journal.Writer:
        """Opened late, so that a finished or refused run leaves its folder as it was."""
        self._writer = self._writer or journal.Writer(self._path / journal.NAME, self._end)
        return self._writer


@contextmanager
def open_folder(
    path: Path, problem: Problem, settings: Settings, given: set[str]
) -> Iterator[tuple[Contents, Folder]]:
    """The run that the folder holds, or else a new one."""
    with ExitStack() as stack:
        with explained(path, "use"):
            path.mkdir(parents=True, exist_ok=True)
            _lock(path, stack)
            contents, description = read(path), describe(problem, settings)
            if contents and contents.has_a_value:
                refuse_changes(path, contents.description, description, given)
            else:  # a simulator that never worked has presumably been mended
                _clear(path, had_run=bool(contents))
                text = json.dumps(description, indent=1) + "\n"
                replace(path / SETTINGS, text.encode())
                state = RunState(settings.method.start(problem.space))
                contents = Contents(description, problem, settings, state, [], journal.Mark())
        folder = stack.enter_context(closing(Folder(path, contents)))
        contents.backlog.clear()  # the folder lets go of each call once it is used
        yield contents, folder


def _lock(path: Path, stack: ExitStack) -> None:
    """The system releases the lock when its holder dies."""
    try:
        stack.enter_context(FileLock(path / LOCK, timeout=LOCK_WAIT))
    except Timeout:
        raise RunFolderError(
            f"Another driver is already running in {path}. Wait for it to end, or give another "
            "run_dir. sdfl_dist.load() shows how far it is."
        ) from None
    except NotImplementedError:
        warn(f"The file system of {path} has no locks. Make sure that only one driver uses it.")


def _clear(path: Path, had_run: bool) -> None:
    for name in (journal.NAME, CHECKPOINT, AHEAD):
        (path / name).unlink(missing_ok=True)
    if had_run:  # else a folder of this name is not ours
        shutil.rmtree(path / FAILED, ignore_errors=True)
