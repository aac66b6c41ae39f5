"""Writing a whole file."""

import os
from pathlib import Path


def replace(file: Path, data: bytes, draft: Path | None = None) -> None:
    """All or nothing, whenever the process or the machine stops."""
    draft = draft or file.with_suffix(".draft")
    try:
        with open(draft, "wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, file)
    finally:
        draft.unlink(missing_ok=True)
