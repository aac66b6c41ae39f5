"""The folders in which one process runs its calls."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sdfl_dist.simulators.child_processes import STARTING, Reaper

LARGEST_COPY = 64 * 2**20  # bytes; a copy of a larger input for each worker could fill the disk
KEPT = 5  # folders of failed calls


class Scratch:
    """The folder goes, with all that the calls started, when this process ends in any way."""

    def __init__(self, inputs: dict[str, str], folders: list[str]) -> None:
        self.root = Path(tempfile.mkdtemp(prefix="sdfl-calls-"))
        self.reaper = Reaper(folder=str(self.root))
        self._inputs, self._folders = inputs, folders
        self._copies: dict[str, tuple[int, ...]] = {}
        self._calls = 0

    @contextmanager
    def fresh_folder(self) -> Iterator[Path]:
        self._calls += 1
        folder = self.root / f"call-{self._calls}"
        try:
            folder.mkdir(parents=True)
            for name in self._folders:
                (folder / name).mkdir(parents=True, exist_ok=True)
            for number, (name, source) in enumerate(self._inputs.items()):
                with STARTING:
                    self._provide(source, f"{self.root}/input-{number}", folder / name)
            yield folder
        finally:
            _remove(folder)

    def close(self) -> None:
        self.reaper.act_now()
        _remove(self.root)

    def _provide(self, source: str, copy: str, place: Path) -> None:
        """Calls share this process's copy of an input, until one of them changes it."""
        if copy not in self._copies or self._copies[copy] != _condition(copy):
            if os.path.getsize(source) > LARGEST_COPY:
                return place.symlink_to(source)
            Path(copy).unlink(missing_ok=True)
            shutil.copy2(source, copy)
            # Backdated, so that a write shows even within one tick of the file system's clock.
            written = os.stat(copy).st_mtime_ns - 2 * 10**9
            os.utime(copy, ns=(written, written))
            self._copies[copy] = _condition(copy)
        try:
            os.link(copy, place)
        except OSError:  # some file systems have no hard links
            shutil.copy2(copy, place)


def keep(folder: Path, logs: list[Path], home: Path) -> Path | None:
    """Copy a failed call's folder to `home`, if it is one of the first."""
    for number in range(1, KEPT + 1):
        kept = home / str(number)
        try:
            home.mkdir(mode=0o700, exist_ok=True)
            kept.mkdir()  # of the workers that try at once, one succeeds
        except OSError:
            continue
        with suppress(OSError):
            shutil.copytree(folder, kept, symlinks=True, dirs_exist_ok=True)
        for log in logs:
            with suppress(OSError):
                shutil.move(log, kept / log.name)
        return kept
    return None


def _condition(path: str) -> tuple[int, ...]:
    with suppress(FileNotFoundError):
        status = os.stat(path)
        return status.st_mtime_ns, status.st_size, status.st_mode
    return ()


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():  # the program left a folder that cannot be written
        for parent, inner, _ in os.walk(folder):
            for path in (os.path.join(parent, name) for name in (".", *inner)):
                if not os.path.islink(path):
                    with suppress(OSError):
                        os.chmod(path, stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
