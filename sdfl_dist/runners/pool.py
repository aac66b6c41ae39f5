"""The Ray runner: carries out the schedule on the crew's workers, and deals with lost calls."""

import math
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator

from ray.exceptions import RayError

from sdfl_dist.runners import wire
from sdfl_dist.runners.crew import Crew, Member
from sdfl_dist.runners.inbox import Inbox, Letter
from sdfl_dist.runners.losses import Losses
from sdfl_dist.runners.protocol import LOST, Call, Finished, Placement
from sdfl_dist.runners.schedule import Job, Schedule
from sdfl_dist.runners.shipping import Parcel, warn_of_copied_generator
from sdfl_dist.simulators.outcome import Failure, Outcome, timed_out
from sdfl_dist.simulators.protocol import Simulator


class Pool:
    def __init__(
        self,
        simulator: Simulator,
        parcel: Parcel,
        placement: Placement,
        tell: Callable[[str], None],
    ) -> None:
        warn_of_copied_generator(simulator, parcel)
        self._timeout = placement.timeout or math.inf
        self._inbox, self._losses = Inbox(), Losses()
        self._schedule: Schedule[Member] = Schedule(self._goes_alone)
        self._crew = Crew(simulator, parcel, placement, self._inbox)
        try:
            tell(self._crew.site.description)
            self._take_on(self._crew.start())
        except BaseException:
            self._crew.dismiss([])
            raise

    @property
    def workers(self) -> int:
        return max(self._schedule.workers, 1)

    @property
    def capacity(self) -> int:
        return max(self._crew.site.capacity, self.workers)

    @property
    def idle_share(self) -> float:
        return self._schedule.idle_share

    def submit(self, calls: Iterable[Call]) -> None:
        self._schedule.submit(calls)

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        self._schedule.offer(guesses, certain)

    def preempt(self, tickets: Collection[int]) -> list[int]:
        running = self._schedule.running
        over = {job.chunk[0].ticket for m, job in running.items() if self._inbox.has_from(m)}
        in_the_way = self._schedule.in_the_way(set(tickets) - over, time.monotonic())
        return [self._replace(member).chunk[0].ticket for member in in_the_way]

    def collect(self, patience: float) -> Finished:
        self._follow_cluster()
        self._dispatch()
        oldest = next(iter(self._schedule.running), None)
        began = self._schedule.running[oldest].began if oldest else math.inf
        left = began + self._timeout - time.monotonic()
        patience = min(patience, self._schedule.wake_at - time.monotonic())
        if letter := self._inbox.next(min(patience, left)):
            finished = self._read(letter)
            self._dispatch(only_queued=True)  # the worker need not wait for the journal
            return finished
        if oldest and left <= patience:  # only killing the worker ends a call that hangs in C code
            return self._fail(oldest, self._replace(oldest), timed_out(self._timeout))
        self._crew.explain_wait(has_workers=bool(self._schedule.workers))
        return []

    def withdraw(self) -> int:
        return self._schedule.withdraw()

    def close(self) -> None:
        self._crew.dismiss(list(self._schedule.idle))

    def _dispatch(self, only_queued: bool = False) -> None:
        for member, chunk in self._schedule.assign(time.monotonic(), only_queued):
            self._inbox.expect(member, member.actor.run.remote(wire.pack_calls(chunk)))

    def _goes_alone(self, call: Call) -> bool:
        """It may have to take the blame for a hang or a crash."""
        return self._timeout < math.inf or self._losses.suspects(call)

    def _follow_cluster(self) -> None:
        for member in self._crew.follow(lambda: self._schedule.usable):
            if member not in self._schedule.running:
                self._release(member)

    def _read(self, letter: Letter) -> Finished:
        member: Member = letter.sender
        if member not in self._schedule.running:
            self._take_on(self._crew.hear(letter))
            return []
        try:
            outcomes, printed = wire.unpack_reply(letter.answer.result())
        except RayError as error:
            return self._recover(member, error)
        self._crew.delivery.refuse_missing_modules(outcomes)
        seconds = [outcome.seconds for outcome in outcomes]
        if seconds[0] > self._timeout:  # it ran on while the driver was busy
            late = timed_out(self._timeout)
            outcomes[0] = outcomes[0]._replace(value=math.nan, failure=late)
        calls = self._schedule.finish(member, seconds, time.monotonic())
        if member.is_leaving:
            self._release(member)
        for stream, text in zip((sys.stdout, sys.stderr), printed, strict=True):
            if text:
                stream.write(text)
                stream.flush()
        return self._losses.settle(list(zip(calls, outcomes, strict=True)))

    def _recover(self, member: Member, error: RayError) -> Finished:
        """The worker died. Its calls run again, unless one has now killed too many."""
        job = self._replace(member)
        # Others may have died with it, and must not count against the call that meets them.
        for other in [each for each in self._schedule.idle if each.node == member.node]:
            self._schedule.remove(other, time.monotonic())
            self._crew.recheck(other)
        if job.chunk[0].ticket < 0:
            return [(job.chunk[0], LOST)]
        if failure := self._losses.record(job.chunk, member.node, error):
            return self._fail(member, job, failure)
        self._schedule.put_back(job.chunk)
        return []

    def _fail(self, member: Member, job: Job, failure: Failure) -> Finished:
        seconds = time.monotonic() - job.began
        outcome = Outcome(math.nan, failure, seconds, member.host, time.time() - seconds)
        return self._losses.settle([(job.chunk[0], outcome)])

    def _take_on(self, members: list[Member]) -> None:
        for member in members:
            self._schedule.add(member, time.monotonic())

    def _replace(self, member: Member) -> Job:
        job = self._schedule.remove(member, time.monotonic())
        assert job
        self._crew.replace(member)
        return job

    def _release(self, member: Member) -> None:
        self._schedule.remove(member, time.monotonic())
        self._crew.release([member])
