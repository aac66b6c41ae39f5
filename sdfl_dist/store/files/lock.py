"""Keeps a run folder to one driver, also where the file system has no locks, or only local ones.

Beside the system's lock there is a lease: a file that names the driver, and that it renews every
second. A driver on another host takes over once that has stopped. One that was only stalled finds
its lease gone before it writes again.
"""

import logging
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sdfl_dist.errors import RunFolderError
from sdfl_dist.store.errors import explained

LOCK, LEASE, TURN = "lock", "lease", "turn"
LOCK_WAIT = 1.0  # seconds, for a driver that has just been killed to be gone
RENEW_EVERY, EXPIRY = 1.0, 10.0  # seconds


class FolderLock:
    def __init__(self, folder: Path, deadline: float) -> None:
        import filelock  # a run without a folder need not wait for it

        self._folder, self._deadline, self._is_taken = folder, deadline, filelock.Timeout
        self._lock = filelock.has_fcntl and filelock.UnixFileLock(
            folder / LOCK, thread_local=False, fallback_to_soft=False, preserve_lock_file=True
        )
        self._lease = filelock.SoftFileLease(
            folder / LEASE,
            lease_duration=EXPIRY,
            heartbeat_interval=RENEW_EVERY,
            thread_local=False,
        )
        self._confirmed = 0.0

    def __enter__(self) -> "FolderLock":
        with ExitStack() as held:
            try:
                self._take_lock(held)
                self._take_lease(held)
            except self._is_taken:
                raise RunFolderError(
                    f"Another process is already running in {self._folder}. Wait for it to end, or "
                    "give another run folder. sdfl-dist status shows how far it is."
                ) from None
            self._held = held.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(OSError):
            self._held.close()

    def confirm(self) -> None:
        """Before a write. This process may have been suspended, or held up in compiled code."""
        if (now := time.time()) - self._confirmed < RENEW_EVERY:
            return
        owner = self._lease.owner
        if (owner and owner.token) != self._lease.token and self._folder.exists():
            raise RunFolderError(
                f"Another process has taken over {self._folder} while this one was stalled. This "
                "one stops, and the other goes on with the run."
            )
        self._confirmed = now

    def _take_lock(self, held: ExitStack) -> None:
        try:
            if self._lock:
                held.enter_context(self._lock.acquire(LOCK_WAIT))
        except self._is_taken:
            raise
        except OSError:  # Lustre without flock, or NFS without its daemon: the lease must do
            pass

    def _take_lease(self, held: ExitStack) -> None:
        with suppress(self._is_taken):
            held.enter_context(self._lease.acquire(LOCK_WAIT))
            return
        owner = self._lease.owner
        host = owner.hostname if owner else "another host"
        logging.getLogger("sdfl_dist").warning(
            f"Waiting up to {EXPIRY:.0f} seconds to see if the process on {host} is still running "
            f"in {self._folder}."
        )
        wait = min(EXPIRY + LOCK_WAIT, max(self._deadline - time.monotonic(), 0))
        try:
            held.enter_context(self._lease.acquire(wait))
        except self._is_taken:
            if time.monotonic() < self._deadline:
                raise
            raise RunFolderError(
                f"max_time passed before the last process in {self._folder} was known to have "
                "ended. Run again with more time."
            ) from None


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """For commands that hold the folder for a moment. They wait for each other, however many."""
    import filelock

    turn = filelock.SoftFileLease(
        folder / TURN, lease_duration=EXPIRY, heartbeat_interval=RENEW_EVERY
    )
    with ExitStack() as held:
        with explained(folder, "use"):
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(turn.acquire())
        yield


def has_driver(folder: Path) -> bool:
    """It writes nothing, and a driver that starts meanwhile waits for longer than this looks."""
    import filelock

    try:
        renewed = (folder / LEASE).stat().st_mtime
    except FileNotFoundError:
        return False
    if filelock.has_fcntl:
        import fcntl

        with suppress(OSError), open(folder / LOCK, "rb") as file:  # else there are no locks here
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
            owner = filelock.SoftFileLease(folder / LEASE).owner
            if owner and owner.hostname.partition("?")[0] == socket.gethostname():
                return False  # on another host, the lock may be one that is not seen here
    return time.time() - renewed < EXPIRY
