"""`checkpoint.npz`: a JSON record in NumPy's archive, with each of its arrays beside it."""

import json
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np

from sdfl_dist.store.errors import damaged
from sdfl_dist.store.files.checksums import is_intact
from sdfl_dist.utils.atomic import replacing

NAME = "checkpoint.npz"
OLD_NAME = "checkpoint.json"  # of formats 1 and 2
ARRAY = "in_archive"
MISMATCH = "it does not match its checksum"


def write(folder: Path, content: dict[str, Any]) -> None:
    write_archive(folder / NAME, content)
    (folder / OLD_NAME).unlink(missing_ok=True)


def write_archive(file: Path, content: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(array: Any) -> dict[str, str]:
        name = f"array_{len(arrays)}"
        arrays[name] = array
        return {ARRAY: name}

    text = json.dumps(content, default=set_aside, allow_nan=False)
    with replacing(file) as stream:
        np.savez(stream, record=np.frombuffer(text.encode(), np.uint8), **arrays)


def read(folder: Path) -> Any:
    """None if there is none. A driver may be upgrading the folder meanwhile."""
    for name in (NAME, OLD_NAME, NAME):
        try:
            return (read_archive if name == NAME else _read_json)(folder / name)
        except FileNotFoundError:
            continue
    return None


def read_archive(file: Path) -> Any:
    def put_back(entries: dict[str, Any]) -> Any:
        is_array = entries.keys() == {ARRAY} and entries[ARRAY] in archive.files
        return archive[entries[ARRAY]] if is_array else entries

    with open(file, "rb") as stream:
        try:
            with np.lib.npyio.NpzFile(stream) as archive:
                if ZipFile(stream).testzip():
                    raise damaged(file, MISMATCH)
                return json.loads(archive["record"].tobytes(), object_hook=put_back)
        except (BadZipFile, EOFError, KeyError, NotImplementedError, OSError, ValueError):
            raise damaged(file, MISMATCH) from None


def _read_json(file: Path) -> Any:
    if not is_intact(data := file.read_bytes()):
        raise damaged(file, MISMATCH)
    return json.loads(data)
