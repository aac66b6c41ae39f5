"""The parameters of a user's function."""

import inspect
import sys
from collections.abc import Callable
from typing import Any


def signature_of(fun: Callable[..., Any]) -> inspect.Signature:
    """Python 3.14 would evaluate the annotations, whose names may be for the type checker alone."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(fun, annotation_format=Format.FORWARDREF)
    return inspect.signature(fun)
