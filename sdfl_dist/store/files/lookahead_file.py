"""`ahead.jsonl`: finished calls that the search has not asked for yet."""

import json
from pathlib import Path

from sdfl_dist.simulators.calls import Finished
from sdfl_dist.store.files.checksums import is_intact
from sdfl_dist.store.files.journal import decode, encode
from sdfl_dist.utils.atomic import replace

AHEAD = "ahead.jsonl"


class LookaheadFile:
    def __init__(self, path: Path) -> None:
        self._path, self._lines, self._is_torn = path, 0, False

    def read(self) -> Finished:
        """A damaged line only means that its call is made again."""
        lines = self._path.read_bytes().splitlines(keepends=True) if self._path.exists() else []
        self._lines, self._is_torn = len(lines), bool(lines) and not lines[-1].endswith(b"\n")
        return [decode(json.loads(line), None) for line in lines if is_intact(line)]

    def append(self, finished: Finished) -> None:
        with open(self._path, "ab") as file:
            file.write((b"\n" if self._is_torn else b"") + _lines(finished))
        self._lines, self._is_torn = self._lines + len(finished), False

    def keep_only(self, finished: Finished) -> None:
        if not finished and self._lines:
            self._path.unlink(missing_ok=True)
        elif len(finished) < self._lines:
            replace(self._path, _lines(finished))
        self._lines = len(finished)


def _lines(finished: Finished) -> bytes:
    return b"".join(encode(call, outcome, workers=0) for call, outcome in finished)
