"""ngspice as a shared library (Debian's `libngspice0`), which spares a process for each call."""

from __future__ import annotations

import ctypes
import ctypes.util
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
    library, lines = _library(), netlist.encode().splitlines()
    library.ngSpice_Circ((ctypes.c_char_p * (len(lines) + 1))(*lines, None))
    try:
        values = []
        for analysis, expression in readings:
            library.ngSpice_Command(analysis.encode())
            library.ngSpice_Command(f"let reading = {expression}".encode())
            vector = library.ngGet_Vec_Info(b"reading")
            if not vector or not vector.contents.real:
                raise RuntimeError(f"ngspice gave no {expression} for `{analysis}`")
            values.append(vector.contents.real[0])
        return values
    finally:
        library.ngSpice_Command(b"destroy all")
        library.ngSpice_Command(b"remcirc")
