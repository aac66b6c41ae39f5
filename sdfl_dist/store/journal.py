"""`calls.jsonl`: a line for each finished call, in the order of arrival."""

import json
import math
import os
import time
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sdfl_dist.runners.protocol import Call, Finished
from sdfl_dist.simulators.outcome import Failure, Outcome
from sdfl_dist.store.damage import damaged
from sdfl_dist.store.sealing import is_intact, seal

NAME = "calls.jsonl"
LONGEST_DETAIL = 2000  # characters, from the end of a traceback
SYNC_EVERY = 2.0  # seconds; only a crash of the whole machine loses what is not yet synced
BLOCK = 2**20  # bytes


class Mark(NamedTuple):
    """A place in the journal. The last line is repeated here, in case the journal's gets torn."""

    size: int = 0  # in bytes
    crc: int = 0  # of all bytes so far
    last: str = ""

    def after(self, data: bytes, last: bytes) -> "Mark":
        return Mark(self.size + len(data), zlib.crc32(data, self.crc), last.decode())


class Writer:
    def __init__(self, path: Path, end: Mark) -> None:
        """Whatever follows `end` is a half-written record."""
        self.end, self._synced = end, time.monotonic()
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115
        if os.fstat(self._file.fileno()).st_size != end.size:
            self._file.truncate(end.size - len(end.last))
            self._write(end.last.encode())

    def append(self, finished: Finished, workers: int) -> None:
        lines = [encode(call, outcome, workers) for call, outcome in finished]
        self._write(data := b"".join(lines))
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


def read_after(path: Path, mark: Mark) -> tuple[Finished, Mark]:
    """Check the journal up to `mark`; return the calls after it, and where the whole ones end."""
    if not path.exists():
        if mark.size:
            raise damaged(path, "it is missing")
        return [], mark
    with open(path, "rb") as file:
        crc = _crc(file, mark.size - len(mark.last))
        last = file.read(len(mark.last))
        is_torn = len(last) < len(mark.last) and mark.last.encode().startswith(last)
        if zlib.crc32(mark.last.encode() if is_torn else last, crc) != mark.crc:
            for _ in rows(path):  # which names a damaged line
                pass
            raise damaged(path, "it lacks calls that the checkpoint counts, or has others")
        backlog: Finished = []
        for line in _intact_lines(file, path):
            backlog.append(decode(json.loads(line), backlog[-1][0] if backlog else None))
            mark = mark.after(line, line)
    return backlog, mark


def rows(path: Path) -> Iterator[dict[str, Any]]:
    with open(path, "rb") as file:
        yield from map(json.loads, _intact_lines(file, path))


def _intact_lines(file: BinaryIO, path: Path) -> Iterator[bytes]:
    for line in file:
        if is_intact(line):
            yield line
        elif not line.endswith(b"\n") or not file.read(1):  # the last one, half written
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


@lru_cache(maxsize=16)  # replications of a point arrive together
def _point_text(point: bytes) -> str:
    return json.dumps(np.frombuffer(point).tolist(), separators=(",", ":"))


def encode(call: Call, outcome: Outcome, workers: int) -> bytes:
    text = f'{{"call":{call.ticket},"x":{_point_text(call.point.tobytes())},"seed":{call.seed},'
    if failure := outcome.failure:
        reason, detail = json.dumps(failure.reason), json.dumps(failure.detail[-LONGEST_DETAIL:])
        text += f'"value":null,"status":"failed","reason":{reason},"detail":{detail},'
    else:
        text += f'"value":{outcome.value!r},"status":"ok",'
    if outcome.reruns:
        text += f'"reruns":{outcome.reruns},'
    text += f'"began":{outcome.began:.3f},"workers":{workers},'
    return seal(text + f'"duration":{outcome.seconds:.6f},"host":{json.dumps(outcome.host)}')


def decode(row: dict[str, Any], previous: Call | None) -> tuple[Call, Outcome]:
    point = np.array(row["x"], dtype=float)
    if previous is not None and previous.point.tobytes() == point.tobytes():
        point = previous.point  # one array for all replications saves memory
    failure = Failure(row["reason"], row["detail"]) if row["status"] == "failed" else None
    value = math.nan if failure else row["value"]
    began, reruns = row.get("began", 0.0), row.get("reruns", 0)
    outcome = Outcome(value, failure, row["duration"], row["host"], began, reruns)
    return Call(row["call"], point, row["seed"]), outcome
