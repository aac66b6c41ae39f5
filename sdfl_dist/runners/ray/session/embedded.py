"""A private, quiet Ray on this machine."""

import logging
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import Mock, patch

import psutil
import ray

from sdfl_dist.errors import warn

OBJECT_STORE_BYTES = 100 * 2**20  # outcomes are tiny, and a larger simulator spills to disk
LONGEST_FOLDER = 30  # bytes; Ray adds about 70 for its sockets, whose paths may have 103

SWITCHES = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` makes Ray copy the working folder
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_SCHEDULER_EVENTS": "0",
}


def usable_cpus() -> int:
    """Ray would count the whole machine, whatever Slurm or `taskset` granted."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # a container's quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cpus = min(cpus or 1, quota // period)
    with suppress(KeyError, ValueError):  # some Slurm sites grant CPUs without enforcing it
        cpus = min(cpus or 1, int(os.environ["SLURM_CPUS_ON_NODE"]))
    return max(cpus or 1, 1)


def make_folder() -> str:
    """A fresh folder for Ray's sockets and logs, with a path short enough for them."""
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    fits = len(os.fsencode(os.path.abspath(parent))) + len("/sdfl12345678") <= LONGEST_FOLDER
    return tempfile.mkdtemp(prefix="sdfl", dir=os.path.abspath(parent) if fits else "/tmp")


def start(folder: str) -> None:
    if address := _running_cluster():
        logging.getLogger("sdfl_dist").warning(
            'Starting a private Ray. To join the one running at %s, pass address="auto".', address
        )
    os.environ.update(SWITCHES)
    _ensure_token()
    os.environ.pop("RAY_JOB_CONFIG_JSON_ENV_VAR", None)
    with _private_switches():
        ray.init(
            address="local",
            num_cpus=usable_cpus(),
            resources={"TPU": 0},  # finding TPUs would ask Google's metadata server
            object_store_memory=OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            _temp_dir=folder,
        )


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


@contextmanager
def _private_switches() -> Iterator[None]:
    """The only use of Ray's private names; if one has moved, Ray starts all the same.

    Ray reads its variables on import, which may have happened already. And its API server, which
    has no off switch, asks cloud metadata addresses where it runs, even without a dashboard.
    Its two monitors and the dashboard's packages serve nothing here, and take seconds to load.
    """
    constants = "ray._private.ray_constants"
    switches: list[tuple[str, Any, str]] = [
        (f"{constants}.ENABLE_RAY_CLUSTER", False, "listen on every interface"),
        (f"{constants}.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False, "copy this folder under `uv run`"),
        (f"{constants}.RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True, "handle crash signals"),
        ("ray._private.node.Node.start_api_server", Mock(), "ask for cloud metadata"),
        ("ray._private.worker.listen_error_messages", Mock(), "print about each dead worker"),
        ("ray._private.utils.get_dashboard_dependency_error", ImportError, "start slowly"),
        ("ray._private.node.Node.start_monitor", Mock(), "start slowly"),
        ("ray._private.node.Node.start_log_monitor", Mock(), "start slowly"),
    ]
    with ExitStack() as stack:
        for name, value, risk in switches:
            try:
                stack.enter_context(patch(name, value))
            except (AttributeError, ImportError):
                warn(f"Ray {ray.__version__} has no {name}, so it may {risk}. Ray 2.61 does not.")
        yield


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
