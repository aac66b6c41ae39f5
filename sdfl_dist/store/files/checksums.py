"""JSON objects on one line that end in their own checksum, so that damage cannot pass for data."""

import json
import zlib
from typing import Any

ENDING = b',"crc":"%08x"}\n'
ENDING_BYTES = len(ENDING % 0)


def with_checksum(opening: str) -> bytes:
    """`opening` is a JSON object without its closing brace."""
    data = opening.encode()
    return data + ENDING % zlib.crc32(data)


def is_intact(line: bytes) -> bool:
    return line[-ENDING_BYTES:] == ENDING % zlib.crc32(line[:-ENDING_BYTES])


def encode_line(content: dict[str, Any]) -> bytes:
    return with_checksum(json.dumps(content, separators=(",", ":"), allow_nan=False)[:-1])
