"""The Ray runner: carries out the schedule on a group of workers, and deals with lost calls."""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext

from ray.exceptions import RayError

from sdfl_dist.errors import SimulatorError
from sdfl_dist.runners.background import collecting
from sdfl_dist.runners.pickling import Pickled, warn_of_copied_generator
from sdfl_dist.runners.protocol import LOST, Placement, Usage
from sdfl_dist.runners.ray import messages
from sdfl_dist.runners.ray.output_capture import last_output, show
from sdfl_dist.runners.ray.replies import Reply, ReplyQueue
from sdfl_dist.runners.ray.retries import Retries
from sdfl_dist.runners.ray.worker_group import WorkerGroup, WorkerHandle
from sdfl_dist.runners.schedule import Job, Schedule
from sdfl_dist.simulators.calls import Call, Failure, Finished, Outcome, timed_out
from sdfl_dist.simulators.printed import with_output
from sdfl_dist.simulators.protocol import Simulator


class Pool:
    def __init__(
        self,
        simulator: Simulator,
        pickled: Pickled,
        placement: Placement,
        tell: Callable[[str], None],
    ) -> None:
        warn_of_copied_generator(simulator, pickled)
        self._timeout, self._deadline = placement.timeout or math.inf, placement.deadline
        self._replies, self._retries, self._overlaps = (
            ReplyQueue(),
            Retries(),
            bool(placement.overlap),
        )
        self._schedule: Schedule[WorkerHandle] = Schedule(self._goes_alone, placement.overlap)
        self._group = WorkerGroup(simulator, pickled, placement, self._replies)
        try:
            tell(self._group.resources.description)
            self._add(self._group.start())
        except BaseException:
            self._group.close([])
            raise

    @property
    def workers(self) -> int:
        return max(self._schedule.workers, 1)

    @property
    def capacity(self) -> int:
        return max(self._group.resources.capacity, self.workers)

    @property
    def demand(self) -> int:
        return self._schedule.demand

    @property
    def usage(self) -> Usage:
        return self._schedule.usage

    @property
    def waiting_for(self) -> str:
        is_late = time.monotonic() >= self._deadline
        return self._group.waiting_for if is_late and not self._schedule.workers else ""

    def submit(self, calls: Iterable[Call]) -> None:
        self._schedule.submit(calls)

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        self._schedule.offer(guesses, certain)

    def preempt(self, ids: Collection[int]) -> list[int]:
        running = self._schedule.running
        over = {job.chunk[0].id for m, job in running.items() if self._replies.has_from(m)}
        in_the_way = self._schedule.in_the_way(set(ids) - over, time.monotonic())
        return [self._replace(worker).chunk[0].id for worker in in_the_way]

    def collect(self, patience: float) -> Finished:
        self._follow_cluster()
        self._dispatch()
        oldest = next(iter(self._schedule.running), None)
        began = self._schedule.running[oldest].began if oldest else math.inf
        left = began + self._timeout - time.monotonic()
        patience = min(patience, self._schedule.wake_at - time.monotonic())
        if reply := self._replies.next(min(patience, left)):
            finished = self._read(reply)
            self._dispatch(only_queued=True)  # the worker need not wait for the journal
            return finished
        if oldest and left <= patience:  # only killing the worker ends a call that hangs in C code
            return self._fail(oldest, self._replace(oldest), timed_out(self._timeout))
        if not self._schedule.workers:
            self._group.explain_wait()
        return []

    @contextmanager
    def meanwhile(self, deliver: Callable[[Finished], None]) -> Iterator[None]:
        began = time.monotonic()
        with collecting(self.collect, deliver) if self._overlaps else nullcontext():
            yield
        self._schedule.count_pause(time.monotonic() - began)

    def salvage(self) -> Iterable[Finished]:
        return []

    def withdraw(self) -> int:
        return self._schedule.withdraw()

    def close(self) -> None:
        self._group.close(list(self._schedule.idle))

    def _dispatch(self, only_queued: bool = False) -> None:
        for worker, chunk in self._schedule.assign(time.monotonic(), only_queued):
            self._replies.expect(worker, worker.actor.run.remote(messages.pack_calls(chunk)))

    def _goes_alone(self, call: Call) -> bool:
        """It may have to take the blame for a hang or a crash."""
        return self._timeout < math.inf or self._retries.suspects(call)

    def _follow_cluster(self) -> None:
        resources = self._group.resources
        for worker in self._group.follow(lambda: self._schedule.usable(resources.capacity)):
            if worker not in self._schedule.running:
                self._release(worker)

    def _read(self, reply: Reply) -> Finished:
        worker: WorkerHandle = reply.sender
        if worker not in self._schedule.running:
            self._add(self._group.read_load(reply))
            return []
        try:
            outcomes, printed = messages.unpack_reply(reply.answer.result())
        except RayError as error:
            return self._recover(worker, error)
        try:
            self._group.shipper.refuse_missing_modules(outcomes)
        except SimulatorError as error:
            self._group.leave_out(worker.node, error)
            return self._run_elsewhere(self._replace(worker))
        seconds = [outcome.seconds for outcome in outcomes]
        if seconds[0] > self._timeout:  # it ran on while the driver was busy
            late = timed_out(self._timeout)
            outcomes[0] = outcomes[0]._replace(value=math.nan, failure=late)
        calls = self._schedule.finish(worker, seconds, time.monotonic())
        if worker.is_leaving:
            self._release(worker)
        show(printed)
        return self._retries.with_reruns(list(zip(calls, outcomes, strict=True)))

    def _recover(self, worker: WorkerHandle, error: RayError) -> Finished:
        """The worker died. Its calls run again, unless one has now killed too many."""
        job = self._replace(worker)
        # Others may have died with it, and must not count against the call that meets them.
        for other in [each for each in self._schedule.idle if each.node == worker.node]:
            self._schedule.remove(other, time.monotonic())
            self._group.recheck(other)
        if job.chunk[0].id >= 0 and (
            failure := self._retries.record(job.chunk, worker.node, error)
        ):
            return self._fail(worker, job, failure)
        return self._run_elsewhere(job)

    def _run_elsewhere(self, job: Job) -> Finished:
        if job.chunk[0].id < 0:
            return [(job.chunk[0], LOST)]
        self._schedule.put_back(job.chunk)
        return []

    def _fail(self, worker: WorkerHandle, job: Job, failure: Failure) -> Finished:
        seconds = time.monotonic() - job.began
        printed = last_output(worker.logs, worker.node, self._deadline)
        show(printed)
        failure = with_output(failure, *printed)
        outcome = Outcome(math.nan, failure, seconds, worker.host, time.time() - seconds)
        return self._retries.with_reruns([(job.chunk[0], outcome)])

    def _add(self, workers: list[WorkerHandle]) -> None:
        for worker in workers:
            self._schedule.add(worker, time.monotonic())

    def _replace(self, worker: WorkerHandle) -> Job:
        job = self._schedule.remove(worker, time.monotonic())
        assert job
        self._group.replace(worker)
        return job

    def _release(self, worker: WorkerHandle) -> None:
        self._schedule.remove(worker, time.monotonic())
        self._group.release([worker])
