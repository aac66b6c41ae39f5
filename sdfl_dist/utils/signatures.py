"""The parameters of a user's function."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def signature_of(fun: Callable[..., Any]) -> inspect.Signature:
    """Python 3.14 would evaluate the annotations, whose names may be for the type checker alone."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(fun, annotation_format=Format.FORWARDREF)
    return inspect.signature(fun)


@contextmanager
def readable_annotations(fun: Any) -> Iterator[None]:
    """Those that cannot be evaluated are absent meanwhile, for code that reads them regardless."""
    try:
        _, annotate = fun.__annotations__, None
    except (NameError, AttributeError):
        annotate, fun.__annotations__ = fun.__annotate__, {}
    try:
        yield
    finally:
        if annotate:
            fun.__annotate__ = annotate
