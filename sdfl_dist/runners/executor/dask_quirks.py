"""What Dask needs beyond the interface of an executor. Nothing here imports it."""

import random
import sys
from types import SimpleNamespace
from typing import Any

from sdfl_dist.errors import ClusterError

DRAWING = (
    "dask.sizeof",
    "distributed.comm.core",
    "distributed.scheduler",
    "distributed.utils_comm",
)


def client_of(executor: object) -> Any:
    client = getattr(executor, "_client", None)
    return client if hasattr(client, "nthreads") else None


def require_package(client: Any) -> None:
    """A worker that cannot read its task drops it, and no one is told."""
    try:
        client.run(exec, "import sdfl_dist.runners.executor.task")
    except ImportError as error:
        raise ClusterError(
            f"Dask's workers cannot import sdfl-dist ({error}). Install this release there too."
        ) from None


def keep_off_global_generator() -> None:
    """Dask's own threads draw from `random` at any moment, which would disturb a call's draws."""
    own = random.Random()
    like_module = vars(random) | {n: getattr(own, n) for n in random.__all__ if hasattr(own, n)}
    for module in filter(None, map(sys.modules.get, DRAWING)):
        if getattr(module, "random", None) is random:
            vars(module)["random"] = SimpleNamespace(**like_module)
