"""Undoes what an import, or starting and stopping Ray, changes in the caller's process."""

import faulthandler
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def preserved() -> Iterator[None]:
    environment, excepthook = dict(os.environ), sys.excepthook
    had_faulthandler = faulthandler.is_enabled()
    try:
        yield
    finally:
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
        sys.excepthook = excepthook
        if not had_faulthandler:
            faulthandler.disable()
