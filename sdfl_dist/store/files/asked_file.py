"""`asked.jsonl`: the calls that `ask` has handed out, and that had no reply when it last did so."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sdfl_dist.simulators.calls import Call
from sdfl_dist.store.errors import damaged
from sdfl_dist.store.files.checksums import encode_line, is_intact
from sdfl_dist.utils.atomic import replace

NAME = "asked.jsonl"


def write(folder: Path, calls: Iterable[Call]) -> None:
    rows = ({"call": call.id, "x": call.point.tolist(), "seed": call.seed} for call in calls)
    replace(folder / NAME, b"".join(map(encode_line, rows)))


def read(folder: Path) -> list[Call] | None:
    """None if no call has ever been handed out."""
    try:
        lines = (folder / NAME).read_bytes().splitlines(keepends=True)
    except FileNotFoundError:
        return None
    if not all(map(is_intact, lines)):
        raise damaged(folder / NAME, "a line does not match its checksum")
    rows = map(json.loads, lines)
    return [Call(row["call"], np.array(row["x"], float), row["seed"]) for row in rows]
