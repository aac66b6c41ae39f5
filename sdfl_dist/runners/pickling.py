"""The simulator as bytes, fit to run in another process."""

import io
import linecache
import marshal
import multiprocessing.spawn
import pickle
import random
import sys
from collections.abc import Collection
from contextlib import nullcontext
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from sdfl_dist.errors import SimulatorError, warn
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.signatures import readable_annotations

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
SCRIPT = ("__main__", "__mp_main__")
_PREPARATION = multiprocessing.spawn.get_preparation_data


class Pickled(NamedTuple):
    data: bytes
    holds_generator: bool


def pack(simulator: Simulator, by_value: Collection[str] = ()) -> Pickled:
    """Modules travel by name, except those in `by_value`."""
    # In a child of multiprocessing the script has this name, under which no worker can import it.
    script = {sys.modules["__main__"].__name__} & {"__mp_main__"}
    added = {*by_value, *script} - cloudpickle.list_registry_pickle_by_value()
    for name in added:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    stream = io.BytesIO()
    pickler = _Pickler(stream)
    try:
        pickler.dump(simulator)
        pickler.dump(pickler.of_script.copy())
    except Exception as error:
        raise SimulatorError(
            f"The simulator cannot be sent to the workers: {error}{_holder(simulator)}. Create "
            "that object inside the simulator, or run in this process with workers=0 or threads."
        ) from None
    finally:
        for name in added:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return Pickled(stream.getvalue(), pickler.holds_generator)


def unpack(data: bytes) -> Simulator:
    """The script's own functions also get their place in `__main__`, where `multiprocessing` looks.

    A child that it spawns has no script to import, and is given them as it starts.
    """
    unpickler = pickle.Unpickler(io.BytesIO(data))
    simulator: Simulator = unpickler.load()
    if of_script := unpickler.load():
        script = ModuleType("__main__")
        vars(script).update(of_script)
        sys.modules.update(dict.fromkeys(SCRIPT, script))
    extra = {"sdfl_dist": _UnpackedInChild(data)} if of_script else {}
    multiprocessing.spawn.get_preparation_data = lambda name: _PREPARATION(name) | extra
    return simulator


class _UnpackedInChild(NamedTuple):
    data: bytes

    def __reduce__(self) -> Any:
        return _unpack_in_child, (self.data, sys.path)


def _unpack_in_child(data: bytes, path: list[str]) -> None:
    sys.path = path
    unpack(data)


def warn_of_copied_generator(simulator: Simulator, pickled: Pickled) -> None:
    if pickled.holds_generator and not simulator.takes_seed:
        warn(
            "The simulator holds a random generator of its own. Every worker gets a copy in the "
            "same state, so replications will repeat each other and the error bar will be too "
            "narrow. Give the simulator an `rng` or `seed` parameter and draw from that.",
            bears_on_answer=True,
        )


def _global_generator(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


# `from random import gauss` and SciPy's frozen distributions refer to these. A copy would miss
# the seeding before each call, so the worker's own take their place.
_GLOBAL_GENERATORS = {
    id(_global_generator(*place)): place
    for place in (("random", "_inst"), ("numpy.random.mtrand", "_rand"))
}


def _code_with_source(data: bytes, lines: list[str]) -> Any:
    """cloudpickle drops a function's file name, and the user's traceback would show no lines."""
    code = marshal.loads(data)
    linecache.cache[code.co_filename] = (0, None, lines, code.co_filename)
    return code


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.holds_generator = False
        self.of_script: dict[str, Any] = {}  # its top-level functions and classes

    def reducer_override(self, obj: Any) -> Any:
        name = obj.__qualname__ if isinstance(obj, FunctionType | type) else ""
        if name and obj.__module__ in SCRIPT and vars(sys.modules["__main__"]).get(name) is obj:
            self.of_script[name] = obj
        if id(obj) in _GLOBAL_GENERATORS:
            return _global_generator, _GLOBAL_GENERATORS[id(obj)]
        if isinstance(obj, CodeType):
            return _code_with_source, (marshal.dumps(obj), linecache.getlines(obj.co_filename))
        if isinstance(obj, GENERATORS):
            self.holds_generator = True
        with readable_annotations(obj) if isinstance(obj, FunctionType) else nullcontext():
            return super().reducer_override(obj)


def _holder(simulator: Simulator) -> str:
    """Name the variable or attribute that holds the object at fault."""
    fun, args = getattr(simulator, "fun", None), getattr(simulator, "args", ())
    parts = {"fun": fun} | {f"args[{i}]": arg for i, arg in enumerate(args)}
    path: list[str] = []
    seen: set[int] = set()
    while culprit := next(
        (n for n, p in parts.items() if id(p) not in seen and _cannot_be_pickled(p)), None
    ):
        path.append(culprit)
        seen.add(id(parts[culprit]))
        parts = _parts(parts[culprit])
    return f" (reached through {' -> '.join(path)})" if path else ""


def _cannot_be_pickled(part: Any) -> bool:
    try:
        cloudpickle.dumps(part)
    except Exception:
        return True
    return False


def _parts(whole: Any) -> dict[str, Any]:
    if code := getattr(whole, "__code__", None):
        cells = zip(code.co_freevars, whole.__closure__ or (), strict=True)
        parts = {name: cell.cell_contents for name, cell in cells}
        parts |= {name: whole.__globals__.get(name) for name in code.co_names}
        return parts | {"self": getattr(whole, "__self__", None)}
    if isinstance(whole, dict):
        return {repr(key): value for key, value in whole.items()}
    return dict(getattr(whole, "__dict__", {}))
