"""What goes to which stream: the result alone to standard output, all else to standard error."""

import ctypes
import io
import json
import logging
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sdfl_dist.errors import SdflWarning


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Our warnings and log lines come without a line of Python."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("sdfl_dist"), _Saying()
    logger.addHandler(handler)
    logger.propagate = False
    with warnings.catch_warnings():
        theirs = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, SdflWarning):
                return say(f"sdfl-dist: warning: {message}")
            theirs(message, category, *rest, **more)

        warnings.simplefilter("default", SdflWarning)
        warnings.showwarning = show
        try:
            yield
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            raise SystemExit(0) from None
        finally:
            logger.removeHandler(handler)
            logger.propagate = True


@contextmanager
def reserved_output() -> Iterator[io.StringIO]:
    """What is written to the buffer is the only thing that standard output ever gets.

    The simulator and Ray print too, even while the program exits, so the stream is not given back.
    """
    sys.stdout.flush()
    real, result = os.dup(1), io.StringIO()
    os.dup2(2, 1)
    try:
        yield result
    finally:
        with suppress(OSError, TypeError):  # the latter on Windows
            sys.stdout.flush()
            ctypes.CDLL(None).fflush(None)
        with open(real, "w", encoding=sys.stdout.encoding, errors="backslashreplace") as stream:
            stream.write(result.getvalue())


def as_json(fields: dict[str, Any]) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(fields), allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"sdfl-dist: {record.getMessage()}")
