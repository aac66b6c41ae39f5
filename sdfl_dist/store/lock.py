"""Keeps a run folder to one driver, also where the file system has no locks, or only local ones.

Beside the system's lock there is a lease: a file that names the driver, and that it rewrites every
second. A driver on another host takes over once that has stopped. One that was only stalled finds
its lease gone before it writes again.
"""

import json
import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import psutil

from sdfl_dist.errors import RunFolderError

LOCK, LEASE, TAKING = "lock", "lease", "lease.taking"
LOCK_WAIT = 1.0  # seconds, for a driver that has just been killed to be gone
RENEW_EVERY, EXPIRY = 1.0, 10.0  # seconds
LONG_EXPIRED = 600  # seconds by the files' times, which allows for clocks that differ
POLL = 0.05  # seconds


class FolderLock:
    def __init__(self, folder: Path, deadline: float) -> None:
        self._folder, self._lease, self._deadline = folder, folder / LEASE, deadline
        self._own: dict[str, Any] = {
            "token": secrets.token_hex(8),
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
            "kernel": _text("/proc/sys/kernel/random/boot_id"),
            "processes": _process_namespace(),
        }
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)
        self._renewed = 0.0

    def __enter__(self) -> "FolderLock":
        self._file = open(self._folder / LOCK, "ab")  # noqa: SIM115
        try:
            self._own["locked"] = self._lock(self._file)
            self._take_lease()
        except BaseException:
            self._file.close()
            raise
        self._renewer.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(OSError):
            if self._own["token"] in _text(self._lease):
                self._lease.unlink()
        self._file.close()

    def confirm(self) -> None:
        """Before a write. This process may have been suspended, or held up in compiled code."""
        if time.time() - self._renewed > EXPIRY / 3 and not self._renew():
            raise RunFolderError(
                f"Another driver has taken over {self._folder} while this one was stalled. This "
                "one stops, and the other goes on with the run."
            )

    def _lock(self, file: BinaryIO) -> bool:
        """False where there are no locks. The system releases one when its holder dies."""
        give_up = time.monotonic() + LOCK_WAIT
        while True:
            try:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            except BlockingIOError:
                if time.monotonic() > give_up:
                    raise self._in_use() from None
                time.sleep(POLL)
            except (ImportError, OSError):  # Windows, Lustre without flock, NFS without its daemon
                return False

    def _take_lease(self) -> None:
        if (theirs := _text(self._lease)) and self._is_live(theirs):
            raise self._in_use()
        with self._alone():
            if _text(self._lease) not in (theirs, ""):  # another newcomer was quicker
                raise self._in_use()
            self._lease.unlink(missing_ok=True)
            self._lease.write_text(self._content())
        self._renewed = time.time()

    def _is_live(self, lease: str) -> bool:
        own, theirs = self._own, {}
        with suppress(ValueError):
            theirs = json.loads(lease)
        if (
            own["kernel"]
            and theirs.get("kernel") == own["kernel"]
            and theirs["locked"]
            and own["locked"]
        ):
            return False  # it would have kept the lock
        if all(theirs.get(key) == own[key] for key in ("host", "kernel", "processes")):
            if not _is_running(theirs["pid"], theirs["born"]):
                return False
            time.sleep(LOCK_WAIT)
            if theirs["folder"] == self._folder.stat().st_ino:  # else this is a copy
                return _is_running(theirs["pid"], theirs["born"])
        with suppress(FileNotFoundError):
            os.utime(self._folder / LOCK)  # by the file server's clock
            if (self._folder / LOCK).stat().st_mtime - self._lease.stat().st_mtime > LONG_EXPIRED:
                return False
        logging.getLogger("sdfl_dist").warning(
            f"Waiting up to {EXPIRY:.0f} seconds to see if the driver on "
            f"{theirs.get('host', 'another host')} is still running in {self._folder}."
        )
        expires = time.monotonic() + EXPIRY
        while (now := _text(self._lease)) == lease and time.monotonic() < expires:
            if time.monotonic() > self._deadline:
                raise RunFolderError(
                    f"max_time passed before the last driver in {self._folder} was known to have "
                    "ended. Run again with more time."
                )
            time.sleep(POLL)
        return now not in (lease, "")

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Only one process can create a file, on every file system. It is held for a moment."""
        file, since = self._folder / TAKING, time.monotonic()
        while True:
            with suppress(FileExistsError):
                file.touch(exist_ok=False)
                break
            if time.monotonic() - since > EXPIRY / 2:  # its maker was killed
                file.unlink(missing_ok=True)
                since = time.monotonic()
            time.sleep(POLL)
        try:
            yield
        finally:
            file.unlink(missing_ok=True)

    def _keep_renewing(self) -> None:
        while not self._released.wait(RENEW_EVERY) and self._renew():
            pass

    def _renew(self) -> bool:
        """False if another driver has the lease. In place, so as not to overwrite a new one's."""
        with suppress(OSError), open(self._lease, "r+") as file:
            if self._own["token"] not in file.read():
                return False
            file.seek(0)
            file.write(self._content())
            file.flush()
            self._renewed = time.time()
        return self._lease.exists() or not self._folder.exists()

    def _content(self) -> str:
        """Always of one length."""
        now = {"folder": self._folder.stat().st_ino, "renewed": f"{time.time():.3f}"}
        return json.dumps(self._own | now)

    def _in_use(self) -> RunFolderError:
        return RunFolderError(
            f"Another driver is already running in {self._folder}. Wait for it to end, or give "
            "another run_dir. sdfl_dist.load() shows how far it is."
        )


def _is_running(pid: int, born: float) -> bool:
    try:
        process = psutil.Process(pid)
        return bool(abs(process.create_time() - born) < 2 and process.status() != "zombie")
    except psutil.NoSuchProcess:
        return False


def _process_namespace() -> int:
    with suppress(OSError):
        return os.stat("/proc/self/ns/pid").st_ino
    return 0


def _text(file: str | Path) -> str:
    with suppress(FileNotFoundError):
        return Path(file).read_text(errors="replace").strip()
    return ""
