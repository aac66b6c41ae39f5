"""Checks of single arguments, each with an error that names the argument and the remedy."""

import math
import os
import reprlib
import signal
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.paths import for_system


def refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name} is {reprlib.repr(value)}, but must be {wanted}.")


def is_number(value: object) -> bool:
    with suppress(OverflowError):
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    return False


def whole(name: str, value: Any, least: int, example: int) -> int:
    """Accept 2000 and 2e3 alike."""
    if not is_number(value) or value != int(value) or value < least:
        raise refusal(name, value, f"a whole number of at least {least}, such as {name}={example}")
    return int(value)


def between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A number strictly between the two limits."""
    if not is_number(value) or not low < value < high:
        limits = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise refusal(name, value, f"a number {limits}")
    return float(value)


def real_array(name: str, value: Any, wanted: str) -> Floats:
    """A fresh array of floats. Text and complex numbers are refused rather than converted."""
    try:
        if np.asarray(value).dtype.kind in "biufO":
            return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(name, value, wanted)


def require_posix(subject: str, remedy: str) -> None:
    if not hasattr(signal, "SIGKILL"):
        raise InputError(f"{subject} Linux or another POSIX system. {remedy}, or run under WSL.")


def read_folder(run_dir: Any) -> Path:
    if not isinstance(run_dir, str | os.PathLike) or not os.fspath(run_dir):
        raise refusal("run_dir", run_dir, 'the path of a folder, such as "runs/first"')
    return Path(for_system(os.fspath(run_dir))).expanduser().absolute()
