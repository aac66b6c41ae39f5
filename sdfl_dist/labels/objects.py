"""A name for any object, which is the same in every process: it holds no address."""

import dataclasses
import os
import re
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+| object(?= at 0x)")
LONGEST, DEEPEST = 200, 4  # characters; containers within each other


def label_of(thing: Any) -> str:
    label = " ".join(_written(thing, DEEPEST).split())
    return label if len(label) <= LONGEST else f"{label[: LONGEST - 4]} ..."


def _written(thing: Any, depth: int) -> str:
    def inner(part: Any) -> str:
        return _written(part, depth - 1) if depth else "..."

    def call(name: str, args: Any, keywords: dict[str, Any]) -> str:
        named = (f"{key}={inner(value)}" for key, value in keywords.items())
        return f"{name}({', '.join([*map(inner, args), *named])})"

    kind = type(thing)
    match thing:
        case Enum():
            return f"{kind.__name__}.{thing.name}"
        case np.ndarray() | np.generic():  # whose repr differs between NumPy's versions
            return inner(thing.tolist())
        case os.PathLike():
            return os.fsdecode(thing)
        case partial():
            return call(inner(thing.func), thing.args, thing.keywords)
        case tuple() if hasattr(thing, "_asdict"):
            return call(kind.__name__, (), thing._asdict())
        case tuple():
            return call("", thing, {})
        case list():
            return f"[{', '.join(map(inner, thing))}]"
        case set() | frozenset():
            return f"{{{', '.join(sorted(map(inner, thing)))}}}"
        case dict():
            return f"{{{', '.join(f'{inner(k)}: {inner(v)}' for k, v in thing.items())}}}"
    if callable(thing) and isinstance(name := getattr(thing, "__name__", None), str):
        return name
    if dataclasses.is_dataclass(thing):
        fields = (field.name for field in dataclasses.fields(thing) if field.repr)
        return call(kind.__name__, (), {name: getattr(thing, name) for name in fields})
    # The default repr also names the module, which depends on how the script was started.
    has_own_repr = any("__repr__" in vars(base) for base in kind.__mro__[:-1])
    return ADDRESS.sub("", repr(thing)) if has_own_repr else kind.__name__
