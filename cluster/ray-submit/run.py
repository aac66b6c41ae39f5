"""Runs a command on the head, in ~/sdfl/runs/NAME, with the files of the uploaded study.

    ray rsync-up ssh-hosts.yaml PATH/TO/THE/STUDY/ sdfl/study/
    ray submit ssh-hosts.yaml run.py -- NAME sdfl-dist run study.toml
    ray submit ssh-hosts.yaml run.py -- NAME python optimize.py
    ray rsync-down ssh-hosts.yaml sdfl/runs/NAME .

The same NAME again resumes.
"""

import os
import shutil
import sys
from pathlib import Path

STUDY = Path.home() / "sdfl/study"
RUNS = Path.home() / "sdfl/runs"


def run_folders(parent, names):
    """A trial run that was uploaded with the study must not replace the cluster's own."""
    return [name for name in names if Path(parent, name, "calls.jsonl").exists()]


def main(name, command):
    if not STUDY.is_dir():
        sys.exit(f"The head has no {STUDY}. Upload your files with ray rsync-up.\n\n{__doc__}")
    shutil.copytree(STUDY, RUNS / name, ignore=run_folders, dirs_exist_ok=True)
    os.chdir(RUNS / name)
    os.environ.setdefault("RAY_ADDRESS", "auto")
    os.environ.pop("PYTHONWARNINGS", None)  # Ray sets it to "ignore"
    try:
        os.execvp(command[0], command)
    except OSError as error:
        sys.exit(f"Cannot run {command[0]}: {error.strerror}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
