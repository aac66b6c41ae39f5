"""Joining a cluster, with quick checks first: Ray would retry a wrong address for minutes."""

import logging
import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
import ray

from sdfl_dist.errors import ClusterError
from sdfl_dist.runners.ray.session import private

CONNECT_SECONDS = 5
JOIN_SECONDS = 20  # for what the checks cannot foresee
GRPC_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
SETTINGS_FRAME = 4  # the type of a gRPC server's first answer, in its fourth byte

CHECK_ADDRESS = (
    'Check that it is running and that the address is "auto" or its "host:port". Without address '
    "and RAY_ADDRESS, the run uses this machine's cores."
)
REMEDIES = {  # by words in the error
    "token": "",  # Ray's own message has the remedy
    "version mismatch": "Install the cluster's versions of Ray and Python here.",
    "no node of ray": (
        "Run on one of its nodes, submit with `ray job submit`, or first make this machine a node "
        "with `ray start --address HOST:PORT --num-cpus 0`."
    ),
}


def join(address: str) -> None:
    if address != "auto":
        _probe(address)
    if "://" not in address and not _has_node():
        raise ConnectionError("no node of Ray is running on this machine")
    with private.switched([private.QUIET]):
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)


def explain(address: str, error: Exception) -> ClusterError:
    cause = str(error).strip() or "it did not answer in time"
    remedy = next((text for sign, text in REMEDIES.items() if sign in cause.lower()), CHECK_ADDRESS)
    return ClusterError(f"Cannot join the Ray cluster at {address!r}: {cause}\n{remedy}".strip())


def _probe(address: str) -> None:
    place = urlsplit("//" + address.rpartition("://")[2])
    if place.port is None:
        raise ValueError("the address has no port")
    with socket.create_connection((place.hostname, place.port), CONNECT_SECONDS) as connection:
        if "://" in address or os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
            return
        with suppress(OSError):
            connection.sendall(GRPC_GREETING)
            if connection.recv(4, socket.MSG_WAITALL)[3:] == bytes([SETTINGS_FRAME]):
                return
    raise ConnectionError(
        "something else listens there. Give the port of `ray start --head`, usually 6379, and not "
        "the dashboard's"
    )


def _has_node() -> bool:
    """Ray looks for its process in the same way."""
    return any(
        "raylet" in (process.info["name"] or "") for process in psutil.process_iter(["name"])
    )
