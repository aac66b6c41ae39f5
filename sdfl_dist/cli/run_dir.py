"""The run folder that a command is pointed at."""

from pathlib import Path

from sdfl_dist.utils.checks import read_folder


def folder_named(name: str) -> Path:
    """By its own path, or by that of its study file."""
    if (path := Path(name)).suffix == ".toml" and not path.is_dir():
        from sdfl_dist.cli.study.reading import find_run_dir, open_study  # slow to import

        return find_run_dir(open_study(path))
    return path if path.exists() else read_folder(name)
