"""A digest of a simulator's code and constants, to notice an edit between a run and its resume.

It follows the user's own functions, classes and modules, but not installed packages or data files.
Comments, docstrings and layout do not count, and nor does what the simulator itself changes.
"""

import dis
import functools
import hashlib
import inspect
import sys
from argparse import Namespace
from contextlib import suppress
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.modules import is_installed

ASSIGNMENTS = {"STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"}
MUTATIONS = {"STORE_SUBSCR", "add", "append", "clear", "extend", "pop", "setdefault", "update"}
CONTAINERS = (list, dict, set, np.ndarray)
NAMESPACES = (Namespace, SimpleNamespace)
MOST_PARTS = 100_000  # bounds the time spent on a large model


def fingerprint(simulator: Simulator) -> str:
    return f"{sys.implementation.cache_tag}:{_walked(simulator).digest.hexdigest()[:16]}"


def imports(simulator: Simulator) -> tuple[set[str], set[str]]:
    """The top-level modules that its functions import, and those that they cannot do without."""
    found = _walked(simulator).imports if simulator.is_python else {}
    return set(found), {name for name, is_needed in found.items() if is_needed}


def _walked(simulator: Simulator) -> "_Walk":
    walk = _Walk()
    with suppress(Exception):  # users' objects can raise anything, and nothing rests on this alone
        walk.visit(simulator.definition)
    return walk


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[int, Any] = {}  # holding each part keeps its id from being reused
        self.imports: dict[str, bool] = {}
        self._assigned: set[str] = set()
        self._mutated: set[str] = set()

    def visit(self, part: Any) -> None:
        if part is None or isinstance(part, Number | str | bytes | PurePath):
            self.digest.update(repr(part).encode())
        elif isinstance(part, np.ndarray) and not part.dtype.hasobject:
            self.digest.update(part.tobytes())
        elif id(part) not in self._seen and len(self._seen) < MOST_PARTS:
            if not isinstance(part, tuple | frozenset):  # whether equal ones are shared is chance
                self._seen[id(part)] = part
            for inner in self._inside(part):
                self.visit(inner)

    def _inside(self, part: Any) -> list[Any]:
        match part:
            case list() | tuple():
                return list(part)
            case set() | frozenset():
                return sorted(item for item in part if isinstance(item, str))
            case dict():
                return list(part.items())
            case functools.partial():
                return [part.func, part.args, part.keywords]
            case MethodType():
                return [part.__func__, part.__self__]
            case FunctionType():
                return self._inside_function(part)
            case CodeType():
                return [(step.opname, step.argval) for step in dis.get_instructions(part)]
            case staticmethod() | classmethod():
                return [part.__func__]
            case property():
                return [part.fget]
            case type() if _is_own(sys.modules.get(part.__module__)):
                return [*self._steady(vars(part)), *part.__bases__]
            case ModuleType() | type():
                return []
        if not (isinstance(part, NAMESPACES) or _is_own(sys.modules.get(type(part).__module__))):
            return [inspect.getattr_static(part, "__wrapped__", None)]
        self.visit(type(part))  # first, to learn which attributes its methods assign
        slots = {name: getattr(part, name, None) for name in getattr(part, "__slots__", ())}
        return self._steady(getattr(part, "__dict__", {}) | slots)

    def _inside_function(self, function: FunctionType) -> list[Any]:
        code = function.__code__
        if is_installed(code.co_filename):
            return [function.__qualname__, getattr(function, "__wrapped__", None)]
        names: list[str] = []
        for inner in _codes(code):
            names += inner.co_names
            self._note_imports(inner)
            if function.__name__ != "__init__":
                self._note_changes(inner)
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                used[name] = cell.cell_contents
        parts = [code, function.__defaults__, function.__kwdefaults__, *self._steady(used)]
        for module in (value for value in used.values() if _is_own(value)):
            parts += self._steady({n: vars(module)[n] for n in names if n in vars(module)})
        return parts

    def _note_imports(self, code: CodeType) -> None:
        """An import after a branch, or in a function that catches errors, may be optional."""
        is_sure = not code.co_exceptiontable
        for step in dis.get_instructions(code):
            is_sure &= "JUMP" not in step.opname
            if step.opname == "IMPORT_NAME" and (top := step.argval.partition(".")[0]):
                self.imports[top] = self.imports.get(top, False) or is_sure

    def _note_changes(self, code: CodeType) -> None:
        """Names that the code assigns, and names on a line that alters some container."""
        words_by_line: dict[int | None, set[str]] = {}
        for step in dis.get_instructions(code):
            words = words_by_line.setdefault(
                step.positions and step.positions.lineno or None, set()
            )
            words |= {step.opname, str(step.argval)}
            if step.opname in ASSIGNMENTS:
                self._assigned.add(step.argval)
        self._mutated.update(*(words for words in words_by_line.values() if words & MUTATIONS))

    def _steady(self, variables: Any) -> list[Any]:
        return [
            value
            for name, value in variables.items()
            if name not in self._assigned
            and not (name in self._mutated and isinstance(value, CONTAINERS))
            and (not name.startswith("__") or isinstance(value, FunctionType))
        ]


def _codes(code: CodeType) -> list[CodeType]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [code, *(each for constant in inner for each in _codes(constant))]


def _is_own(module: Any) -> bool:
    if not isinstance(module, ModuleType):
        return False
    file = vars(module).get("__file__")
    return not is_installed(file) if file else module.__name__ == "__main__"
