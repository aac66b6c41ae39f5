"""Each run's claim on a cluster, kept in Ray's own key-value store."""

import json
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress

from ray.exceptions import RayError

from sdfl_dist.runners.ray.fair_share import Claim
from sdfl_dist.runners.ray.session.private import KeyValueStore

STORE = KeyValueStore("sdfl-dist")
SILENCE = 15  # seconds without a new claim; its run was killed, or is in a long callback


class ClaimRegistry:
    def __init__(self) -> None:
        self.run = secrets.token_hex(8)
        self._count = 0
        self._seen: dict[bytes, tuple[bytes, float]] = {}  # clocks may differ, so we watch changes

    def post(self, needs: Mapping[str, float], wanted: int, held: int) -> list[Claim]:
        """Returns the claims of all living runs, this one's included."""
        self._count += 1
        claim_text = json.dumps(
            {"needs": needs, "wanted": wanted, "held": held, "count": self._count}
        )
        STORE.put(self.run, claim_text)
        claims, now = [Claim(self.run, needs, wanted, held)], time.monotonic()
        for key in STORE.names() - {self.run.encode()}:
            if not (text := STORE.get(key)):
                continue
            if self._seen.get(key, (b"",))[0] != text:
                self._seen[key] = text, now
            if now - self._seen[key][1] > SILENCE:
                STORE.delete(key)
            else:
                other = json.loads(text)
                claims.append(Claim(key.decode(), other["needs"], other["wanted"], other["held"]))
        return claims

    def leave(self) -> None:
        with suppress(RayError, OSError):
            STORE.delete(self.run)
