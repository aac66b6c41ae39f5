"""Loads the function that `python = "model.py:simulate"` names."""

import difflib
import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from sdfl_dist.errors import InputError, SimulatorError
from sdfl_dist.utils.paths import for_system


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    if not (place and name):
        raise InputError(f'{reference!r} must name a file and a function: "model.py:simulate".')
    place = for_system(place)
    is_file = place.endswith(".py")
    if is_file and not (folder / place).is_file():
        raise InputError(f"There is no file {place!r}. Paths are relative to {folder}.")
    try:
        found: Any = _import_file(folder / place) if is_file else _import_module(place, folder)
    except (Exception, SystemExit) as error:
        raise SimulatorError(f"{place} cannot be imported.\n\n{users_traceback(error)}") from None
    for part in name.split("."):
        if not hasattr(found, part):
            own = [each for each in dir(found) if inspect.isfunction(getattr(found, each))]
            near = difflib.get_close_matches(part, own, 1, 0.5) or own[:5]
            hint = f"Is it {' or '.join(near)}?" if near else "Define it at the top level."
            raise InputError(f"{place} has no function {name!r}. {hint}")
        found = getattr(found, part)
    if not callable(found):
        raise InputError(f"{name} in {place} is not a function. Name one that is.")
    return found  # type: ignore[no-any-return]


def users_traceback(error: BaseException) -> str:
    summary = traceback.TracebackException.from_exception(error)
    ours = (str(Path(__file__).parents[2]), "<frozen ", str(Path(importlib.__file__).parent))
    summary.stack[:] = [frame for frame in summary.stack if not frame.filename.startswith(ours)]
    return "".join(summary.format()).rstrip()


def _import_module(name: str, folder: Path) -> ModuleType:
    _make_importable(folder)
    return importlib.import_module(name)


def _import_file(file: Path) -> ModuleType:
    file = file.resolve()
    _make_importable(file.parent)
    known = None if "." in file.stem else importlib.util.find_spec(file.stem)
    if known and known.origin == str(file):
        return importlib.import_module(file.stem)
    # Its name is taken, as that of queue.py is, so no worker could import it.
    spec = importlib.util.spec_from_file_location(f"{file.stem.replace('.', '_')}_of_study", file)
    assert spec and spec.loader
    if spec.name not in sys.modules:
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[spec.name]


def _make_importable(folder: Path) -> None:
    """Behind the standard library, which a file there must not displace; ahead of packages."""
    if str(folder) not in sys.path:
        installed = (i for i, entry in enumerate(sys.path) if "-packages" in entry)
        sys.path.insert(next(installed, len(sys.path)), str(folder))
