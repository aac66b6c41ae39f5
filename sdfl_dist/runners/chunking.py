"""How many calls go to a worker at a time. This changes the speed, and never a result."""

import math

SHORTEST = 0.08  # seconds; a round trip to an actor costs about 0.003 when all cores are busy
LONGEST = 0.25  # seconds; keeps the bar moving and time limits sharp
MEMORY = 0.5  # weight of the earlier timings against the newest


class Chunker:
    def __init__(self) -> None:
        self._seconds_per_call = 0.0
        self._trusted = 1  # sizes at most double, in case the first calls were unusually quick

    def record(self, calls: int, seconds: float) -> None:
        newest = max(seconds / calls, 1e-7)
        earlier = self._seconds_per_call or newest
        self._seconds_per_call = max(newest, MEMORY * earlier + (1 - MEMORY) * newest)
        self._trusted = max(self._trusted, 2 * calls)

    def size(self, queued: int, idle: int, workers: int) -> int:
        if not self._seconds_per_call:
            return 1
        # Half a fair share at a time lets the workers finish a batch together.
        wanted = max(queued / (2 * workers), SHORTEST / self._seconds_per_call)
        most = min(LONGEST / self._seconds_per_call, math.ceil(queued / idle), self._trusted)
        return max(1, int(min(wanted, most)))
