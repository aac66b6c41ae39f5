"""The errors of a run folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sdfl_dist.errors import RunFolderError


def damaged(file: Path, how: str) -> RunFolderError:
    return RunFolderError(
        f"{file} is damaged: {how}. Nothing was changed. Restore the folder from a copy, or start "
        "again in a new run folder."
    )


@contextmanager
def explained(folder: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunFolderError(
            f"Cannot {verb} the run folder {folder}: {error.strerror or error}. Check its path, "
            "permissions and free space. The calls recorded so far are kept, and running it "
            "again resumes from them, also if you move the folder."
        ) from None
