"""Which Ray a run uses: the caller's, a cluster that we joined, or the embedded one."""

import atexit
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import ray

from sdfl_dist.errors import ClusterError
from sdfl_dist.runners.ray.session import embedded, join
from sdfl_dist.runners.ray.session.cleanup import CleanupProcess
from sdfl_dist.utils.process_state import preserved

EMBEDDED = "local"  # Ray's own word for "start a new one"


@dataclass
class Session:
    address: str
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


def connect(address: str | None) -> Session:
    global _ours
    with _lock:
        if ray.is_initialized() and not _is_ours():
            return _callers_session(address)
        wanted = address or os.environ.get("RAY_ADDRESS") or EMBEDDED
        if _ours and _is_ours() and _ours.address == wanted:
            return _ours
        end()
        session = Session(wanted)
        try:
            with preserved():
                _start(session)
        except KeyboardInterrupt:
            _stop(session)
            raise
        except Exception as error:
            _stop(session, disconnect=bool(str(error)))  # a timeout leaves Ray in its attempt
            raise _explain(wanted, error) from error
        session.identity = _identity()
        _ours = session
        return session


@atexit.register
def end() -> None:
    global _ours
    with _lock:
        if _ours is not None:
            _stop(_ours, disconnect=_is_ours())
        _ours = None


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


def _start(session: Session) -> None:
    if session.is_embedded:
        folder = embedded.make_folder()
        session.cleanup = CleanupProcess(folder)
        _on_lasting_thread(lambda: embedded.start(folder), None)
    else:
        _on_lasting_thread(lambda: join.join(session.address), join.JOIN_SECONDS)


def _stop(session: Session, disconnect: bool = True) -> None:
    session.spare_workers.clear()
    if disconnect:
        with preserved():
            ray.shutdown(wait_for_processes=True)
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
        with suppress(TimeoutError):
            done.exception(patience)  # waits, since a half-started Ray cannot be stopped
        raise


def _explain(address: str, error: Exception) -> ClusterError:
    if address == EMBEDDED:
        return ClusterError(f"Ray did not start: {error}\nworkers=0 runs without it.")
    return join.explain(address, error)
