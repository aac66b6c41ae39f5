"""The user's files on a node that does not share the driver's file system.

The driver lists them in a manifest. The first worker on a node that lacks them unpacks them under
a folder of the run's, by their full paths, so that they keep their places beside each other.
"""

import fcntl
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

PART = 16 * 2**20  # bytes, which bounds the memory that sending takes
LARGEST_DIGESTED = 64 * 2**20  # bytes; larger files are told apart by size and time alone
ABANDONED = 3600  # seconds, after which the files of a run without a worker here are removed

Part = list[tuple[str, int, bytes]]  # path, mode, and more of its content


class File(NamedTuple):
    path: str
    size: int
    modified: int
    runnable: bool
    digest: bytes
    is_installed: bool


class Manifest(NamedTuple):
    run: str
    items: list[File]
    import_roots: list[str]


def describe(path: str, is_installed: bool) -> File:
    status = os.stat(path)
    digest = b"" if is_installed else _digest(path, status.st_size)
    runnable = bool(status.st_mode & 0o100)
    return File(path, status.st_size, status.st_mtime_ns, runnable, digest, is_installed)


def is_here(item: File) -> bool:
    try:
        status = os.stat(item.path)
        return item.is_installed or (
            (status.st_size, bool(status.st_mode & 0o100)) == (item.size, item.runnable)
            and (
                status.st_mtime_ns == item.modified
                or bool(item.digest and item.digest == _digest(item.path, item.size))
            )
        )
    except OSError:
        return False


def in_parts(paths: Iterable[str]) -> Iterator[Part]:
    part: Part = []
    room = PART
    for path in paths:
        with open(path, "rb") as file:
            mode = os.fstat(file.fileno()).st_mode & 0o777
            while True:
                part.append((path, mode, file.read(room)))
                room -= len(part[-1][2])
                if room:
                    break
                yield part
                part, room = [], PART
    yield part


class NodeFiles:
    """One worker's view of the files."""

    def __init__(self) -> None:
        self._folder: Path | None = None  # None while the node's own files serve
        self._claim: BinaryIO | None = None
        self._own: set[str] = set()

    def open(self, manifest: Manifest, parts: Iterable[Part] | None) -> list[str]:
        """The files that must be sent, if any."""
        folder = Path(tempfile.gettempdir(), f"sdfl-files-{manifest.run}")
        installed = (item for item in manifest.items if item.is_installed)
        self._own = {item.path for item in installed if is_here(item)}
        if not (folder / "complete").exists():
            if not (lacking := [item.path for item in manifest.items if not is_here(item)]):
                return []
            if not parts:
                return lacking
            _unpack(folder, parts)
        self._folder, self._claim = folder, open(folder / "complete", "rb")  # noqa: SIM115
        fcntl.flock(self._claim, fcntl.LOCK_SH)
        sys.path[:0] = map(self.locate, manifest.import_roots)
        return []

    def locate(self, path: str) -> str:
        return path if self._folder is None or path in self._own else f"{self._folder}/root{path}"

    def clear(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _unpack(folder: Path, parts: Iterable[Part]) -> None:
    folder.mkdir(mode=0o700, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (folder / "complete").exists():  # another worker was quicker
            return
        _remove_abandoned(folder.parent)
        shutil.rmtree(folder / "root", ignore_errors=True)  # what a killed worker left half done
        for part in parts:
            for path, mode, content in part:
                place = Path(f"{folder}/root{path}")
                place.parent.mkdir(parents=True, exist_ok=True)
                with open(place, "ab") as file:
                    file.write(content)
                place.chmod(mode | 0o600)
        (folder / "complete").touch()


def _remove_abandoned(parent: Path) -> None:
    for sign in parent.glob("sdfl-files-*/complete"):
        with suppress(OSError), open(sign, "rb") as claim:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if time.time() - sign.stat().st_mtime > ABANDONED:
                shutil.rmtree(sign.parent)


def _digest(path: str, size: int) -> bytes:
    if size > LARGEST_DIGESTED:
        return b""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
