"""Which Ray a run uses: the caller's, a cluster that we joined, or the embedded one."""

import atexit
import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import ray

from sdfl_dist.errors import ClusterError
from sdfl_dist.runners.ray.session import embedded, join, private
from sdfl_dist.runners.ray.session.cleanup import CleanupProcess
from sdfl_dist.utils.process_state import preserved

EMBEDDED = "local"  # Ray's own word for "start a new one"


@dataclass
class Session:
    address: str
    watches_memory: bool = True
    identity: object = None
    cleanup: CleanupProcess | None = None
    # The embedded Ray keeps the last run's workers, and what they were set up for.
    spare_workers: list[Any] = field(default_factory=list)
    spare_setup: Any = None

    @property
    def is_embedded(self) -> bool:
        return self.address == EMBEDDED


_lock = threading.RLock()
_ours: Session | None = None
_user: int | None = None  # the process that first used Ray


def is_forked() -> bool:
    if _user is not None:
        return _user != os.getpid()
    return bool(ray.is_initialized()) and private.has_lost_its_threads()


def callers_address() -> str | None:
    """Of the session that the caller started, for a forked child to join."""
    return ray.get_runtime_context().gcs_address if ray.is_initialized() and not _ours else None


def connect(address: str | None, deadline: float) -> Session:
    global _ours, _user
    with _lock:
        _user = os.getpid()
        if ray.is_initialized() and not _is_ours():
            return _callers_session(address)
        wanted = address or os.environ.get("RAY_ADDRESS") or EMBEDDED
        session = Session(wanted, wanted != EMBEDDED or not embedded.memory_is_full())
        if (
            _ours
            and _is_ours()
            and _ours.address == wanted
            and _ours.watches_memory <= session.watches_memory
        ):
            return _ours
        end()
        try:
            with preserved():
                _start(session, deadline)
        except KeyboardInterrupt:
            _stop(session, disconnect=session.is_embedded)
            raise
        except Exception as error:
            _stop(session, disconnect=bool(str(error)))  # a timeout leaves Ray in its attempt
            raise _explain(wanted, error) from error
        _take_signals_back()
        session.identity = _identity()
        _ours = session
        return session


@atexit.register
def end() -> None:
    global _ours
    if is_forked():  # it is the parent's
        return
    with _lock:
        if _ours is not None:
            _stop(_ours, disconnect=_is_ours())
        _ours = None


def _leave_ray_to_parent() -> None:
    """At the child's exit, Ray's destructors would crash it or write on the parent's sockets."""
    if _user is not None:
        atexit.unregister(ray.shutdown)
        gc.freeze()  # so would those of the actors' handles among the parent's garbage
        modules = [module for name, module in sys.modules.items() if name.split(".")[0] == "ray"]
        kept = _ours, [dict(vars(module)) for module in modules]
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(kept))
        with suppress(AttributeError):  # glibc's alone; it skips those of static objects
            libc = ctypes.CDLL(None)
            libc.on_exit(libc._exit, None)


os.register_at_fork(after_in_child=_leave_ray_to_parent)


def _identity() -> object:
    context = ray.get_runtime_context()
    return context.get_node_id(), context.get_job_id()


def _is_ours() -> bool:
    """The caller may have shut our session down and started their own."""
    return _ours is not None and ray.is_initialized() and _ours.identity == _identity()


def _callers_session(address: str | None) -> Session:
    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto", current):
        raise ClusterError(
            f"address is {address!r}, but this program is already connected to Ray at {current}. "
            "Leave address out to use that session, or call ray.shutdown() first."
        )
    return Session(current)


def _start(session: Session, deadline: float) -> None:
    if session.is_embedded:
        folder = embedded.make_folder()
        session.cleanup = CleanupProcess(folder)
        _on_lasting_thread(lambda: embedded.start(folder, session.watches_memory), None)
    else:
        patience = min(join.JOIN_SECONDS, max(deadline - time.monotonic(), join.CONNECT_SECONDS))
        _on_lasting_thread(lambda: join.join(session.address), patience)


def _take_signals_back() -> None:
    """Older releases set handlers of their own in C, which Python does not know of."""
    for number in (signal.SIGTERM, signal.SIGTRAP):
        if (handler := signal.getsignal(number)) is not None:
            with suppress(ValueError):  # only the main thread may
                signal.signal(number, handler)


def _stop(session: Session, disconnect: bool = True) -> None:
    session.spare_workers.clear()
    if disconnect:
        with preserved():
            private.shutdown()
    if session.cleanup:
        session.cleanup.finish()


def _on_lasting_thread(action: Callable[[], None], patience: float | None) -> None:
    """Linux kills Ray's processes when the thread that started them ends, so it must not.

    Away from the main thread, Ray also leaves the caller's signal handlers alone.
    """
    done: Future[None] = Future()

    def act_and_stay() -> None:
        try:
            action()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)
        else:
            threading.Event().wait()

    threading.Thread(target=act_and_stay, name="sdfl-dist-ray", daemon=True).start()
    try:
        done.result(patience)
    except KeyboardInterrupt:
        with suppress(TimeoutError):  # a half-started Ray cannot be stopped, but a join can be left
            done.exception(patience and 1)
        raise


def _explain(address: str, error: Exception) -> ClusterError:
    if address == EMBEDDED:
        return ClusterError(f"Ray did not start: {error}\nworkers=0 runs without it.")
    return join.explain(address, error)
