"""`times.jsonl`: when a driver took the run up, and when it left it, in Unix time."""

import json
from pathlib import Path
from typing import NamedTuple

from sdfl_dist.store.files.checksums import encode_line, is_intact

NAME = "times.jsonl"


class Stint(NamedTuple):
    started: float
    stopped: float | None  # None if it was killed, or is still going


def append(folder: Path, event: str, time: float) -> None:
    with open(folder / NAME, "a+b") as file:
        file.seek(max(file.tell() - 1, 0))
        is_torn = file.read() not in (b"", b"\n")
        file.write((b"\n" if is_torn else b"") + encode_line({event: round(time, 3)}))


def read(folder: Path) -> list[Stint]:
    """Only the report rests on it, so a damaged line is passed over."""
    file = folder / NAME
    stints: list[Stint] = []
    for line in file.read_bytes().splitlines(keepends=True) if file.exists() else ():
        row = json.loads(line) if is_intact(line) else {}
        if "started" in row:
            stints.append(Stint(row["started"], None))
        elif "stopped" in row and stints:
            stints[-1] = stints[-1]._replace(stopped=row["stopped"])
    return stints
