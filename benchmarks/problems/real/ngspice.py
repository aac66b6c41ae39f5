"""ngspice as a shared library (Debian's `libngspice0`), which spares a process for each call."""

from __future__ import annotations

import ctypes
import ctypes.util
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# ngspice reports through callbacks, which must outlive it.
_IGNORE = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 0)


class _Vector(ctypes.Structure):
    """The leading fields of ngspice's `vector_info`."""

    _fields_ = [
        ("name", ctypes.c_char_p),
        ("type", ctypes.c_int),
        ("flags", ctypes.c_short),
        ("real", ctypes.POINTER(ctypes.c_double)),
        ("complex", ctypes.c_void_p),
        ("length", ctypes.c_int),
    ]


@cache
def _library() -> ctypes.CDLL:
    path = ctypes.util.find_library("ngspice")
    if path is None:
        raise ImportError("ngspice's shared library is missing: apt-get install libngspice0")
    library = ctypes.CDLL(path)
    library.ngGet_Vec_Info.restype = ctypes.POINTER(_Vector)
    library.ngSpice_Init(_IGNORE, _IGNORE, _IGNORE, None, None, None, None)
    library.ngSpice_Command(b"set num_threads=1")
    return library


def measure(netlist: str, *readings: tuple[str, str]) -> list[float]:
    """For each (analysis, real expression), the first value of the expression."""
    with _loaded(netlist):
        return [_read(analysis, expression)[0] for analysis, expression in readings]


def sweep(netlist: str, analysis: str, expression: str) -> list[float]:
    """A real expression at every point of an analysis."""
    with _loaded(netlist):
        return _read(analysis, expression)


@contextmanager
def _loaded(netlist: str) -> Iterator[None]:
    library, lines = _library(), netlist.encode().splitlines()
    library.ngSpice_Circ((ctypes.c_char_p * (len(lines) + 1))(*lines, None))
    try:
        yield
    finally:
        library.ngSpice_Command(b"destroy all")
        library.ngSpice_Command(b"remcirc")


def _read(analysis: str, expression: str) -> list[float]:
    library = _library()
    library.ngSpice_Command(analysis.encode())
    library.ngSpice_Command(f"let reading = {expression}".encode())
    vector = library.ngGet_Vec_Info(b"reading")
    if not vector or not vector.contents.real or not vector.contents.length:
        raise RuntimeError(f"ngspice gave no {expression} for `{analysis}`")
    return vector.contents.real[: vector.contents.length]
