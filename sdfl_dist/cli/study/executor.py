"""The executor that a study file names."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from sdfl_dist.cli.study.python_code import load_function, users_traceback
from sdfl_dist.cli.study.reading import StudyFile
from sdfl_dist.errors import ClusterError, InputError
from sdfl_dist.utils.machine import usable_cpus


@contextmanager
def executor_of(study: StudyFile) -> Iterator[dict[str, Any]]:
    """As an argument. The command has made it, and so shuts it down."""
    if study.executor is None:
        yield {}
        return
    executor = _make(study.executor, study)
    try:
        yield {"executor": executor}
    finally:
        executor.shutdown(wait=False)


def _make(name: str, study: StudyFile) -> Executor:
    kind, workers = name.strip().lower(), study.arguments["workers"] or usable_cpus()
    if kind == "threads":
        return ThreadPoolExecutor(workers)
    if kind == "processes":
        return ProcessPoolExecutor(workers, initializer=_end_with_command)
    function = load_function(name, study.folder)
    try:
        executor: Executor = function()
    except Exception as error:
        raise ClusterError(f"{name} has failed.\n\n{users_traceback(error)}") from None
    if not all(hasattr(executor, method) for method in ("submit", "shutdown")):
        raise InputError(f"{name} must return a concurrent.futures.Executor, and not {executor!r}.")
    return executor


def _end_with_command() -> None:
    """A pool's workers would outlive a command that is killed, and print tracebacks at Ctrl-C."""

    def wait() -> None:
        if command := multiprocessing.parent_process():
            command.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=wait, daemon=True).start()
