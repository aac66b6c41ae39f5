"""The files of records and references."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def write(path: Path, entries: Mapping[str, Any]) -> None:
    """One line an entry, so that a diff shows which were made again."""
    lines = [f" {json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries)]
    path.with_suffix(".tmp").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    path.with_suffix(".tmp").replace(path)
