"""The files of the user's own modules: those imported, and those that a function may import."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.machinery import all_suffixes
from pathlib import Path

from sdfl_dist.utils.modules import is_installed

NOT_SHIPPED = ("__main__", "__mp_main__", "sdfl_dist")  # already by value, or never
LARGEST_DATA = 8 * 2**20  # bytes, for a file in a package that is not code
MOST_FILES = 5000  # in a package; more is a data set


def own_module_files(wanted: Collection[str]) -> tuple[list[str], list[str]]:
    """The folders to import from, and the files in them. `wanted` are imported by functions."""
    tops: dict[Path, None] = {}  # top-level modules and packages
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and not is_installed(file) and not name.startswith(NOT_SHIPPED):
            path, parts = Path(os.path.abspath(file)), name.split(".")
            chain = [path, *path.parents][len(parts) - (path.stem != "__init__") :]
            if chain and chain[0].name.partition(".")[0] == parts[0]:
                tops[chain[0]] = None
    for entry in (Path(os.path.abspath(entry)) for entry in sys.path if not is_installed(entry)):
        is_scripts = entry == _script_folder() or entry in {top.parent for top in tops}
        with suppress(OSError):
            for path in sorted(entry.iterdir()):
                name = path.name.partition(".")[0]
                is_module = path.name.endswith(tuple(all_suffixes()))
                if (name in wanted and (is_module or path.is_dir())) or (
                    is_scripts and (is_module or os.path.isfile(path / "__init__.py"))
                ):
                    tops[path] = None
    unwanted = sys.stdlib_module_names.union(NOT_SHIPPED)
    kept = [top for top in tops if top.name.partition(".")[0] not in unwanted]
    roots = dict.fromkeys(str(top.parent) for top in kept)
    return list(roots), [file for top in kept for file in _files(top) if os.access(file, os.R_OK)]


def own_module_times() -> dict[str, int]:
    """When each of the user's imported modules was last edited, by name."""
    modules = list(sys.modules.items())
    files = ((name, getattr(module, "__dict__", {}).get("__file__")) for name, module in modules)
    own = ((name, file) for name, file in files if isinstance(file, str) and not is_installed(file))
    return {name: os.stat(file).st_mtime_ns for name, file in own if os.path.exists(file)}


def _script_folder() -> Path:
    file = getattr(sys.modules["__main__"], "__file__", None)
    is_users = (
        file and not is_installed(file) and not getattr(sys.modules["__main__"], "__spec__", 0)
    )
    return Path(os.path.realpath(file)).parent if file and is_users else Path.cwd()


def _files(top: Path) -> Iterator[str]:
    if top.is_file():
        yield str(top)
    count = 0
    for parent, folders, names in os.walk(top):
        folders[:] = sorted(n for n in folders if not n.startswith((".", "__pycache__")))
        if {"settings.json", "lock"} <= set(names) or "pyvenv.cfg" in names:
            folders.clear()  # a run folder, or a virtual environment
            continue
        for path in (os.path.join(parent, n) for n in sorted(names) if not n.startswith(".")):
            count += 1
            if os.path.isfile(path) and (
                path.endswith(tuple(all_suffixes()))
                or (count <= MOST_FILES and os.path.getsize(path) <= LARGEST_DATA)
            ):
                yield path
