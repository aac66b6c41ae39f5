"""JSON objects on one line that end in their own checksum, so that damage cannot pass for data."""

import json
import zlib
from typing import Any

SEAL = b',"crc":"%08x"}\n'
SEAL_BYTES = len(SEAL % 0)


def seal(opening: str) -> bytes:
    """`opening` is a JSON object without its closing brace."""
    data = opening.encode()
    return data + SEAL % zlib.crc32(data)


def is_intact(line: bytes) -> bool:
    return line[-SEAL_BYTES:] == SEAL % zlib.crc32(line[:-SEAL_BYTES])


def sealed(content: dict[str, Any]) -> bytes:
    return seal(json.dumps(content, separators=(",", ":"), allow_nan=False)[:-1])
