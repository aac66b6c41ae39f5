"""What the finished calls say about the length of the next, and about slow workers."""

import math
import statistics
from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

RECENT = 64  # calls
SAMPLED = 4  # of a chunk's calls; all of them would cost as much as short calls do
MEMORY = 0.5  # weight of the earlier timings against the newest
SLOW = 2.0  # times the usual length; smaller differences sort themselves out in the queue
DOUBT = 3.0  # standard errors
LONGEST_RECORD = 8  # calls that a judgement rests on
RETRY_AFTER = 4.0  # of its own calls' lengths until it is tried again; as much longer each time
WORTH_TIMING = 0.005  # seconds; below this, timings show the machine's jitter and little else


@dataclass
class _Record:
    lateness: float = 0.0  # the logarithm of its calls' length over the usual
    calls: int = 0
    times_slow: int = 0
    until: float = 0.0


class CallTimes:
    def __init__(self) -> None:
        self.seconds = 0.0  # per call, leaning to the longer; 0 until one has finished
        self.variation = 0.0  # standard deviation over mean
        self._recent: deque[float] = deque(maxlen=RECENT)
        self._usual = self._spread = 0.0  # median and robust deviation of the logarithms
        self._unread = 0
        self._records: dict[Hashable, _Record] = {}
        self.suspects: set[Hashable] = set()

    @property
    def recent(self) -> tuple[float, ...]:
        return tuple(self._recent)

    @property
    def mean(self) -> float:
        return sum(self._recent) / len(self._recent) if self._recent else 0.0

    def record(self, places: Sequence[Hashable], seconds: list[float], now: float) -> None:
        """`places` are the worker and its node; `seconds` has each call of its chunk."""
        newest = max(sum(seconds) / len(seconds), 1e-7)
        if self._recent and newest > WORTH_TIMING:
            for place in places:
                self._judge(place, newest, now)
        if self.slowdown(places, now) == 1:
            self.seconds = max(newest, MEMORY * (self.seconds or newest) + (1 - MEMORY) * newest)
            self._recent.extend(max(each, 1e-7) for each in seconds[:SAMPLED])
            self._unread += 1
            if 4 * self._unread >= len(self._recent):
                self._read_recent()

    def slowdown(self, places: Sequence[Hashable], now: float) -> float:
        """1, unless the worker or its node has lately been much slower than the others."""
        records = [self._records[place] for place in places if place in self.suspects]
        return max((math.exp(r.lateness) for r in records if now < r.until), default=1.0)

    def forget(self, place: Hashable) -> None:
        self._records.pop(place, None)
        self.suspects.discard(place)

    def _judge(self, place: Hashable, seconds: float, now: float) -> None:
        record = self._records.setdefault(place, _Record())
        lateness = math.log(seconds) - self._usual
        if place in self.suspects and lateness < record.lateness - DOUBT * self._spread - 0.5:
            record.calls = 0  # it has recovered
        record.calls = min(record.calls + 1, LONGEST_RECORD)
        record.lateness += (lateness - record.lateness) / record.calls
        chance = DOUBT * self._spread / math.sqrt(record.calls)
        if record.lateness > max(math.log(SLOW), chance) and len(self._recent) >= SAMPLED:
            record.times_slow += now >= record.until
            length = math.exp(self._usual + record.lateness)
            record.until = now + length * RETRY_AFTER ** min(record.times_slow, 4)
            self.suspects.add(place)
        else:
            record.times_slow = 0
            self.suspects.discard(place)

    def _read_recent(self) -> None:
        logs, mean = [math.log(each) for each in self._recent], self.mean
        self._unread, self._usual = 0, statistics.median(logs)
        self._spread = 1.48 * statistics.median(abs(each - self._usual) for each in logs)
        squares = sum((each / mean - 1) ** 2 for each in self._recent)
        self.variation = math.sqrt(squares / len(self._recent))
