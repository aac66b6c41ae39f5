"""Files that only grow, a line with a checksum at a time, and survive a crash.

A kill may leave half a last line. A power cut may leave zeros for blocks that were not yet synced.
"""

import json
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from sdfl_dist.store.errors import damaged
from sdfl_dist.store.files.checksums import is_intact

SYNC_EVERY = 2.0  # seconds; only a crash of the whole machine loses what is not yet synced
BLOCK = 2**20  # bytes


class Mark(NamedTuple):
    """A place in a file. The last line is repeated here, in case the file's gets torn."""

    size: int = 0  # in bytes
    crc: int = 0  # of all bytes so far
    last: str = ""

    def after(self, data: bytes, last: bytes) -> "Mark":
        return Mark(self.size + len(data), zlib.crc32(data, self.crc), last.decode())


class Writer:
    def __init__(self, path: Path, end: Mark) -> None:
        """Whatever follows `end` is dropped."""
        self.end, self._synced = end, time.monotonic()
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115
        size = os.fstat(self._file.fileno()).st_size
        if size > end.size:
            self._file.truncate(end.size)
        elif size < end.size:
            self._file.truncate(end.size - len(end.last))
            self._write(end.last.encode())

    def append(self, lines: list[bytes]) -> None:
        if not lines:
            return
        data = b"".join(lines)
        self._write(data)
        self.end = self.end.after(data, lines[-1])
        if time.monotonic() - self._synced > SYNC_EVERY:
            self.sync()

    def sync(self) -> None:
        os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes) -> None:
        while data:  # a nearly full disk takes a part, and refuses only the next write
            data = data[self._file.write(data) :]


def after(path: Path, mark: Mark, holds: str) -> Iterator[bytes]:
    """Check the file up to `mark`, and give the whole lines after it."""
    if not path.exists():
        if mark.size:
            raise damaged(path, "it is missing")
        return
    with open(path, "rb") as file:
        crc = _crc(file, mark.size - len(mark.last))
        last = file.read(len(mark.last))
        is_torn = len(last) < len(mark.last) and mark.last.encode().startswith(last)
        if zlib.crc32(mark.last.encode() if is_torn else last, crc) != mark.crc:
            file.seek(0)
            for _ in _intact_lines(file, path, synced=True):  # which names a damaged line
                pass
            raise damaged(path, f"it lacks {holds} that the checkpoint counts, or has others")
        yield from _intact_lines(file, path)


def beyond_gap(path: Path, end: Mark) -> list[bytes]:
    """The whole lines that follow zeros at `end`."""
    if not path.exists():
        return []
    with open(path, "rb") as file:
        file.seek(end.size)
        if b"\0" not in (first := file.readline()):
            return []
        return list(filter(is_intact, (line.rpartition(b"\0")[2] for line in (first, *file))))


def rows_before(path: Path, mark: Mark) -> Iterator[dict[str, Any]]:
    """Of a file that has been checked up to `mark`."""
    if not mark.size:
        return
    with open(path, "rb") as file:
        left = mark.size - len(mark.last)
        while left > 0:
            line = file.readline()
            left -= len(line)
            yield json.loads(line)
    yield json.loads(mark.last)


def rows(path: Path) -> Iterator[dict[str, Any]]:
    with open(path, "rb") as file:
        yield from map(json.loads, _intact_lines(file, path))


def last_rows(path: Path, size: int) -> list[dict[str, Any]]:
    """The whole lines among so many bytes at the end, and at least the last."""
    with open(path, "rb") as file:
        start = max(file.seek(0, os.SEEK_END) - size, 0)
        file.seek(start)
        found = [json.loads(line) for line in file if is_intact(line)]
    return found if found or not start else last_rows(path, 16 * size)


def mentions(path: Path, text: bytes) -> bool:
    """Far quicker than reading the rows."""
    if not path.exists():
        return False
    with open(path, "rb") as file:
        return any(text in line for line in file)


def _intact_lines(file: BinaryIO, path: Path, synced: bool = False) -> Iterator[bytes]:
    for line in file:
        if is_intact(line):
            yield line
        elif b"\0" in line and not synced or not line.endswith(b"\n") or not file.read(1):
            return
        else:
            with open(path, "rb") as again:
                number = next(n for n, text in enumerate(again, 1) if not is_intact(text))
            raise damaged(path, f"line {number:,} does not match its checksum")


def _crc(file: BinaryIO, size: int) -> int:
    crc = 0
    while size > 0 and (block := file.read(min(size, BLOCK))):
        crc, size = zlib.crc32(block, crc), size - len(block)
    return crc
