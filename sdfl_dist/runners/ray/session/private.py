"""The names of Ray's that are not public, each with a fallback for when it has moved."""

import tempfile
from typing import Any

import ray


def log_folder() -> str:
    """This node's, which goes when its Ray does."""
    try:
        node: Any = ray._private.worker.global_worker.node
        return str(node.get_logs_dir_path())
    except AttributeError:
        return tempfile.gettempdir()
