"""One run, from the first calls at x0 to the final estimate."""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult
from threadpoolctl import ThreadpoolController

from sdfl_dist.arrays import Floats
from sdfl_dist.driver.audit import Audit
from sdfl_dist.driver.ledger import Ledger
from sdfl_dist.driver.limits import Limits, final_pairs
from sdfl_dist.driver.progress import Progress
from sdfl_dist.driver.verdict import judge
from sdfl_dist.problem import Problem
from sdfl_dist.result import Result, Status
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.search.protocol import Batch, Request
from sdfl_dist.seeds import FIRST_HELD_OUT
from sdfl_dist.settings import Settings
from sdfl_dist.simulators.function import Function
from sdfl_dist.summary import summarise

OPENING_CALLS = 4  # if this many fail at x0, the simulator is taken to be broken
REPEAT_FROM = 40  # smaller budgets cannot spare the call that checks the seed


class Stop(Exception):
    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


class Answer(NamedTuple):
    x: Floats
    values: Floats  # on held-out seeds


OUT_OF_TIME = "The time limit was reached."


class Driver:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        limits: Limits,
        simulator: Function,
        runner: Runner,
        progress: Progress,
    ) -> None:
        self._problem, self._settings, self._limits = problem, settings, limits
        self._progress = progress
        self._ledger = Ledger(simulator, runner, settings.seeds, problem.names, progress)
        self._search = settings.method.start(problem.space)
        self._audit = Audit()
        # The search's sums must not depend on the number of cores, nor take the workers'.
        self._blas = ThreadpoolController().select(user_api="blas")
        self._history: list[dict[str, Any]] = []
        self._at_x0 = np.empty(0)  # on held-out seeds
        self._repeat: int | None = None  # the opening call that is yet to be made again

    def run(self) -> Result:
        self._limits.start_calls()
        try:
            self._open()
            stop = self._sweep_until_stopped()
            answer = self._estimate_answer(stop)
        except KeyboardInterrupt:
            stop = Stop(Status.INTERRUPTED, "The run was interrupted.")
            answer = Answer(self._problem.expand(self._search.x), np.empty(0))
        self._audit.conclude()
        self._progress.expect(self._ledger.nfev)
        return self._result(stop, answer)

    def _open(self) -> None:
        """Try the simulator at x0, with calls that the final estimate needs anyway."""
        plan = self._limits.plan(0)
        self._replicate_x0(min(OPENING_CALLS, final_pairs(plan), plan))
        if not self._ledger.any_success:
            self._replicate_x0(min(OPENING_CALLS, plan))
        if self._ledger.nfail and not self._ledger.any_success:
            raise self._ledger.first_error()
        if plan >= REPEAT_FROM and self._at_x0.size:
            self._repeat = int(np.argmin(np.isnan(self._at_x0)))

    def _replicate_x0(self, total: int) -> None:
        done = self._at_x0.size
        request = Request(self._problem.x0, FIRST_HELD_OUT + done, total - done)
        self._at_x0 = np.append(self._at_x0, self._ledger.run([request], self._limits.deadline)[0])
        self._audit.watch([self._at_x0])

    def _sweep_until_stopped(self) -> Stop:
        if not self._problem.space.size:
            return Stop(Status.CONVERGED, "All variables are fixed.")
        try:
            while not self._search.converged:
                self._sweep()
                self._report_sweep()
        except Stop as stop:
            return stop
        return Stop(Status.CONVERGED, "The steps fell below the tolerance.")

    def _sweep(self) -> None:
        plan = self._limits.plan(self._ledger.nfev)
        self._progress.expect(self._limits.reachable(self._ledger.nfev))
        sweep = self._search.sweep(max(plan - self._ledger.nfev - self._held_back(plan), 0))
        values = None
        while True:
            try:
                with self._blas.limit(limits=1):
                    batch = next(sweep) if values is None else sweep.send(values)
            except StopIteration:
                return
            if self._problem.space.has_escaped(self._search.x):
                raise Stop(
                    Status.UNBOUNDED,
                    "The objective seems unbounded: it kept improving however far x went. "
                    "Check its sign, or give bounds.",
                )
            if not math.isnan(self._search.value):
                self._progress.show(self._settings.sign * self._search.value)
            values = self._evaluate(batch)

    def _held_back(self, plan: int) -> int:
        """The calls that the run must still make besides the search's."""
        pairs = final_pairs(plan)
        return pairs + max(pairs - self._at_x0.size, 0) + (self._repeat is not None)

    def _evaluate(self, batch: Batch) -> list[Floats]:
        deadline = self._admit(sum(request.count for request in batch))
        requests = [Request(self._problem.expand(r.point), r.first, r.count) for r in batch]
        if self._repeat is not None:  # rides along, so that it costs no round of its own
            requests.append(Request(self._problem.x0, FIRST_HELD_OUT + self._repeat, 1))
        samples = self._ledger.run(requests, deadline)
        if any(got.size < asked.count for got, asked in zip(samples, requests, strict=True)):
            raise Stop(Status.TIME, OUT_OF_TIME)
        if self._repeat is not None:
            self._audit.compare_repeat(self._at_x0[self._repeat], samples.pop()[0])
            self._repeat = None
        self._audit.watch(samples)
        return [self._settings.sign * sample for sample in samples]

    def _admit(self, cost: int) -> float:
        """The deadline for a batch of this cost, if it fits the limits."""
        spent, limits = self._ledger.nfev, self._limits
        left = limits.budget - spent - self._held_back(limits.plan(spent))
        if cost > left:
            reason = "The budget is spent."
            if left > final_pairs(limits.plan(spent)):
                reason = (
                    f"The next batch would cost {cost:,} calls, more than the {left:,} left in "
                    "the budget."
                )
            raise Stop(Status.BUDGET, reason)
        reserve = self._held_back(limits.reachable(spent))
        if limits.reachable(spent) - spent < cost + reserve and limits.deadline < math.inf:
            raise Stop(Status.TIME, OUT_OF_TIME)
        deadline = limits.latest_start(reserve, spent)
        if time.monotonic() >= deadline:
            raise Stop(Status.TIME, OUT_OF_TIME)
        return deadline

    def _report_sweep(self) -> None:
        step = np.zeros(self._problem.x0.size)
        step[self._problem.free] = self._search.steps
        row: dict[str, Any] = {
            "nit": len(self._history) + 1,
            "nfev": self._ledger.nfev,
            "x": self._problem.expand(self._search.x),
            "fun": self._settings.sign * self._search.value,
            "step": step,
            "replications": self._search.replications,
        }
        self._history.append(row)
        if self._settings.callback:
            try:
                self._settings.callback(OptimizeResult(row, x=row["x"].copy(), step=step.copy()))
            except StopIteration:
                raise Stop(Status.CALLBACK, "The callback stopped the search.") from None

    def _estimate_answer(self, stop: Stop) -> Answer:
        """Replicate the answer and x0 on seeds that the search never saw."""
        with self._blas.limit(limits=1):
            x, x0 = self._problem.expand(self._search.answer()), self._problem.x0
        done, spent = self._at_x0.size, self._ledger.nfev
        total = self._limits.reachable(spent)
        wanted = final_pairs(total)
        if stop.status == Status.CONVERGED and not self._audit.saw_noise:
            wanted = done
        elif stop.status == Status.BUDGET:
            wanted *= 2  # what the search could not use narrows the interval
        if np.array_equal(x, x0):
            self._replicate_x0(done + max(min(2 * wanted - done, total - spent), 0))
            return Answer(x, self._at_x0)
        left = total - spent
        pairs = max(min(wanted, left, (left + done) // 2), min(done, self._limits.budget - spent))
        # Pair by pair, so that a time limit cuts both points short alike.
        batch = [Request(x, FIRST_HELD_OUT, int(min(done, pairs)))]
        for draw in range(FIRST_HELD_OUT + done, FIRST_HELD_OUT + int(pairs)):
            batch += [Request(x, draw, 1), Request(x0, draw, 1)]
        samples = self._ledger.run(batch, self._limits.deadline)
        whole = [got.size == asked.count for got, asked in zip(samples, batch, strict=True)]
        samples = samples[: whole.index(False) + 1] if False in whole else samples
        self._at_x0 = np.concatenate([self._at_x0, *samples[2::2]])
        at_x = np.concatenate([samples[0], *samples[1::2]])
        self._audit.watch([at_x, self._at_x0])
        return Answer(x, at_x)

    def _result(self, stop: Stop, answer: Answer) -> Result:
        sign, moved = self._settings.sign, not np.array_equal(answer.x, self._problem.x0)
        own_value = sign * self._search.value if moved else summarise(self._at_x0).mean
        verdict = judge(answer.values, self._at_x0, sign, moved, own_value, self._audit.saw_noise)
        status = stop.status
        if status.success and verdict.provisional and np.isnan(answer.values).all():
            status = Status.NO_ESTIMATE
        return Result(
            x=answer.x,
            fun=verdict.value.mean,
            stderr=verdict.value.stderr,
            interval=verdict.value.interval,
            improvement=verdict.gain.mean,
            improvement_interval=verdict.gain.interval,
            provisional=verdict.provisional,
            nfev=self._ledger.nfev,
            nfail=self._ledger.nfail,
            nit=len(self._history),
            success=status.success,
            status=int(status),
            message=f"{stop.reason} {verdict.words}",
            notes=self._audit.notes + self._ledger.failure_notes() + verdict.notes,
            history=self._history,
            names=self._problem.names,
            rng=self._settings.seeds.rng,
        )
