"""Every name of Ray's that is not public, each with a fallback for a release that lacks it."""

import inspect
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple
from unittest.mock import Mock, patch

import ray

from sdfl_dist.errors import warn

CONSTANTS = "ray._private.ray_constants"


class Switch(NamedTuple):
    """`values` has a name for each release that differs. Without a `risk`, none need exist."""

    values: dict[str, Any]
    risk: str = ""


QUIET = Switch({"ray._private.worker.listen_error_messages": Mock()})  # about each dead worker
# Ray reads its variables on import, which may have happened already. And its API server, which has
# no off switch, asks cloud metadata addresses where it runs, even without a dashboard.
EMBEDDED = (
    Switch({f"{CONSTANTS}.ENABLE_RAY_CLUSTER": False}),  # which `embedded.start` checks
    Switch({"ray._private.node.Node.start_api_server": Mock()}, "ask for cloud metadata"),
    Switch({f"{CONSTANTS}.RAY_ENABLE_UV_RUN_RUNTIME_ENV": False}),
    Switch({f"{CONSTANTS}.RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True}),
    QUIET,
    # These serve nothing here, and take seconds to load.
    Switch({"ray._private.node.Node.start_monitor": Mock()}),
    Switch({"ray._private.node.Node.start_log_monitor": Mock()}),
    Switch(
        {
            "ray._private.utils.get_dashboard_dependency_error": ImportError,
            "ray._private.utils.check_dashboard_dependencies_installed": lambda: False,
        }
    ),
)


@contextmanager
def switched(switches: Iterable[Switch]) -> Iterator[None]:
    with ExitStack() as stack:
        for values, risk in switches:
            for name, value in values.items():
                with suppress(AttributeError, ImportError):
                    stack.enter_context(patch(name, value))
                    break
            else:
                if risk:
                    warn(f"Ray {ray.__version__} has no {name}, so it may {risk}.")
        yield


def init_options(folder: str, memory: int | None) -> dict[str, Any]:
    return {"_temp_dir": folder, "_memory": memory}


def shutdown() -> None:
    """Older releases cannot wait for their processes, which the clean-up then ends."""
    can_wait = "wait_for_processes" in inspect.signature(ray.shutdown).parameters
    ray.shutdown(**{"wait_for_processes": True} if can_wait else {})


def log_folder() -> str:
    """This node's, which goes when its Ray does."""
    with suppress(AttributeError):
        return str(_this_process().node.get_logs_dir_path())
    return tempfile.gettempdir()


def has_lost_its_threads() -> bool:
    """As a driver's copy has after a fork."""
    listener = getattr(_this_process(), "listener_thread", None)
    return listener is not None and not listener.is_alive()


def own_reservation() -> dict[str, float]:
    """What the task or actor holds in which this code runs. Ray's public call logs on a driver."""
    if getattr(_this_process(), "mode", None) != getattr(ray, "WORKER_MODE", -1):
        return {}
    return dict(ray.get_runtime_context().get_assigned_resources())  # type: ignore[no-untyped-call]


def head_node(nodes: list[dict[str, Any]]) -> str | None:
    return next((n["NodeID"] for n in nodes if "node:__internal_head__" in n["Resources"]), None)


class KeyValueStore:
    """The cluster's own. Where it has moved, this one keeps nothing."""

    def __init__(self, namespace: str) -> None:
        self._namespace = namespace

    def put(self, key: str, value: str) -> None:
        self._call("put", key, value)

    def get(self, key: bytes) -> bytes:
        return bytes(self._call("get", key) or b"")

    def names(self) -> set[bytes]:
        return set(self._call("list", "") or ())

    def delete(self, key: str | bytes) -> None:
        self._call("del", key)

    def _call(self, verb: str, *args: Any) -> Any:
        with suppress(ImportError, AttributeError):
            store = import_module("ray.experimental.internal_kv")
            return getattr(store, f"_internal_kv_{verb}")(*args, namespace=self._namespace)


def _this_process() -> Any:
    with suppress(ImportError, AttributeError):
        return import_module("ray._private.worker").global_worker
