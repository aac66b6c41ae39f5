"""A private, quiet Ray on this machine."""

import ipaddress
import logging
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import ray

from sdfl_dist.runners.ray.session import private
from sdfl_dist.utils.machine import granted_memory, usable_cpus, used_memory_share

OBJECT_STORE_BYTES = 100 * 2**20  # outcomes are tiny, and a larger simulator spills to disk
LONGEST_FOLDER = 30  # bytes; Ray adds about 70 for its sockets, whose paths may have 103
MEMORY_THRESHOLD, WORKERS_ROOM = 0.95, 0.02  # shares of the memory; the first is Ray's default
ASSUMED_MEMORY = 2**30  # bytes; Ray will not start if it finds next to none

SWITCHES = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` makes Ray copy the working folder
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_SCHEDULER_EVENTS": "0",
}


def memory_is_full() -> bool:
    """Ray would then kill each worker as it starts, though no call is to blame."""
    threshold = float(os.environ.get("RAY_memory_usage_threshold", MEMORY_THRESHOLD))  # noqa: SIM112
    return used_memory_share() > threshold - WORKERS_ROOM


def make_folder() -> str:
    """A fresh folder for Ray's sockets and logs, with a path short enough for them."""
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    fits = len(os.fsencode(os.path.abspath(parent))) + len("/sdfl12345678") <= LONGEST_FOLDER
    return tempfile.mkdtemp(prefix="sdfl", dir=os.path.abspath(parent) if fits else "/tmp")


def start(folder: str, watches_memory: bool) -> None:
    if address := _running_cluster():
        logging.getLogger("sdfl_dist").warning(
            'Starting a private Ray. To join the one running at %s, pass address="auto".', address
        )
    os.environ.update(SWITCHES)
    _ensure_token()
    os.environ.pop("RAY_JOB_CONFIG_JSON_ENV_VAR", None)
    if not watches_memory:
        logging.getLogger("sdfl_dist").warning(
            "This machine's memory is nearly full, so Ray's memory monitor is left off. The system "
            "may kill a call that needs much more."
        )
        os.environ["RAY_memory_monitor_refresh_ms"] = "0"  # noqa: SIM112
    with private.switched(private.EMBEDDED):
        address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        if not ipaddress.ip_address(address).is_loopback:
            raise RuntimeError(
                f"Ray {ray.__version__} cannot be kept to loopback once it has been imported. Set "
                "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 before the program starts."
            )
        ray.init(
            address="local",
            num_cpus=usable_cpus(),
            resources={"TPU": 0},  # finding TPUs would ask Google's metadata server
            object_store_memory=OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            **private.init_options(folder, _memory(watches_memory)),
        )


def _memory(is_free: bool) -> int | None:
    """What calls may reserve. None leaves it to Ray."""
    if granted := granted_memory():
        return max(granted - OBJECT_STORE_BYTES, OBJECT_STORE_BYTES)
    return None if is_free else ASSUMED_MEMORY


def _ensure_token() -> None:
    """Ray would make this file itself, but with a log line, and fail in a read-only home."""
    file = Path(os.path.expanduser("~/.ray/auth_token"))
    if os.environ.keys() & {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} or os.path.exists(file):
        return
    token = secrets.token_hex(32)
    try:
        file.parent.mkdir(mode=0o700, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=file.parent) as draft:
            print(token, end="", file=draft, flush=True)
            with suppress(FileExistsError):  # another program was quicker
                os.link(draft.name, file)
    except OSError:
        os.environ["RAY_AUTH_TOKEN"] = token


def _running_cluster() -> str | None:
    """The address left by `ray start` on this machine, unless that cluster has ended."""
    parent = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR") or "/tmp"
    try:
        address = Path(parent, "ray", "ray_current_cluster").read_text().strip()
    except OSError:
        return None
    flag = f"--gcs-address={address}"
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] == "raylet" and flag in (process.info["cmdline"] or ()):
            return address
    return None
