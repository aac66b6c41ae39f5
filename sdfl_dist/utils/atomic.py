"""Writing a whole file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any


def replace(file: Path, data: bytes) -> None:
    with replacing(file) as stream:
        stream.write(data)


def replacing(file: Path) -> AbstractContextManager[IO[bytes]]:
    """All or nothing, whenever the process or the machine stops."""
    return _through(file.with_suffix(".draft"), file, "wb")


@contextmanager
def exporting(file: Path) -> Iterator[IO[str]]:
    """The same for text, in a file of the user's at which another program may be."""
    how: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}
    if file.exists() and not file.is_file():  # a pipe or a device must not be replaced
        with open(file, "w", **how) as stream:
            yield stream
        return
    file = file.resolve()
    with _through(file.with_name(f".{uuid.uuid4().hex}.draft"), file, "w", **how) as draft:
        yield draft


@contextmanager
def _through(draft: Path, file: Path, mode: str, **how: Any) -> Iterator[IO[Any]]:
    try:
        with open(draft, mode, **how) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, file)
    finally:
        draft.unlink(missing_ok=True)
