"""Undoes what an import, a call, or starting and stopping Ray changes in the caller's process."""

import faulthandler
import os
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def preserved() -> Iterator[None]:
    environment, excepthook = dict(os.environ), sys.excepthook
    had_faulthandler = faulthandler.is_enabled()
    try:
        yield
    finally:
        restore_environment(environment)
        sys.excepthook = excepthook
        if not had_faulthandler:
            faulthandler.disable()


def restore_environment(variables: dict[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)


@contextmanager
def generators_preserved() -> Iterator[None]:
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
