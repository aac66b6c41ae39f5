"""`Study`: a run whose calls the user makes."""

import logging
import os
import reprlib
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import needs_for, read_goal, read_run, sign_of
from sdfl_dist.driver.ask_and_tell import asking
from sdfl_dist.errors import InputError
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.simulators import calls
from sdfl_dist.simulators.replies import read_reply
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.checks import is_number, refusal, whole
from sdfl_dist.utils.text import counted

SPINNING = 1000  # asks in vain within a second, which no one makes who is waiting for a call


@dataclass(frozen=True)
class Call:
    """One replication to make: the simulator at `x`, which is `variables` by name, on `seed`."""

    id: int
    x: Floats = field(compare=False, repr=False)
    variables: dict[str, Any] = field(hash=False)
    seed: int


class Study:
    """A run that asks for its calls and is told their values, in any order and by any process.

    >>> with Study(x0, bounds=bounds, budget=200, rng=1, run_dir="runs/lab") as study:
    ...     while not study.done:
    ...         for call in study.pending or study.ask():
    ...             study.tell(call.id, simulate(call.x, call.seed))
    ...     result = study.result()

    `goal` is "minimize", "maximize", "calibrate", which takes `target` and `sigma`, or "tradeoff",
    which takes `objectives` and `points`. The other arguments are those of `minimize`. The result
    is that of the function of that name, bit for bit.
    """

    def __init__(
        self,
        x0: ArrayLike | Sequence[Any] | Mapping[str, Any],
        goal: str | None = None,
        *,
        objective: str | None = None,
        objectives: Mapping[str, str] | None = None,
        points: int | None = None,
        target: Any = None,
        sigma: Any = None,
        constraints: Any = None,
        confirm: bool = True,
        bounds: Any = None,
        integrality: ArrayLike | Mapping[str, bool] | None = None,
        names: Sequence[str] | None = None,
        choices: Mapping[str, Iterable[Any]] | None = None,
        starts: int | None = 1,
        budget: float | None = None,
        batch: int | None = None,
        overlap: int | Literal["free"] | None = None,
        step: ArrayLike | Mapping[str, float] | None = None,
        method: Adaptive | Paper | None = None,
        rng: Any = None,
        max_seed: int | None = None,
        run_dir: str | os.PathLike[str] | None = None,
        reuse: Any = None,
        callback: Callable[..., Any] | None = None,
    ) -> None:
        sign, given = _for_goal(dict(locals()))
        problem, settings = read_run(sign, given)
        self._needs, self._lock = needs_for(problem, given), threading.RLock()
        held = ExitStack()
        self._run = held.enter_context(asking(problem, settings))
        self._close = weakref.finalize(self, held.close)
        self._inherited = {call.id for call in self._run.pending}
        self._in_vain: deque[float] = deque(maxlen=SPINNING)

    @property
    def done(self) -> bool:
        """Whether the run is finished, its final estimate included."""
        return self._run.is_done

    @property
    def pending(self) -> list[Call]:
        """The calls that were asked for and not told, also by an earlier process."""
        with self._lock:
            return list(map(self._public, self._run.pending))

    def ask(self, n: int | None = None) -> list[Call]:
        """New calls: all that can be handed out now, or at most `n`. None while others are due."""
        most = None if n is None else whole("n", n, 0, 8)
        with self._open():
            found = [] if most == 0 else self._run.ask(most) or self._orphans()[:most]
            return list(map(self._public, found))

    def tell(self, id: int, value: Any) -> None:
        """What the simulator returned in that call. None, NaN or an exception is a failure."""
        if not (is_number(id) and id == int(id)):
            raise refusal("id", id, "the number that a call from ask() has as call.id")
        with self._open():
            number = int(id)
            self._run.call(number)
            subject = f"The reply to call {number}, {reprlib.repr(value)},"
            self._run.tell([(number, read_reply(self._needs, value, subject))])
            self._in_vain.clear()

    def result(self) -> Any:
        """The answer, which is provisional until the run is done."""
        with self._lock:
            return self._run.result()

    def close(self) -> None:
        """Leave the run folder to other processes. Every reply is in it already."""
        with self._lock:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @contextmanager
    def _open(self) -> Iterator[None]:
        with self._lock:
            if not self._close.alive:
                raise InputError("The study is closed. A new Study with its run_dir goes on.")
            try:
                yield
            finally:
                if self._run.is_halted:
                    self._close()

    def _orphans(self) -> list[calls.Call]:
        """A loop that only asks would wait for ever for the calls of a process that has ended."""
        now = time.monotonic()
        self._in_vain.append(now)
        if len(self._in_vain) < SPINNING or now - self._in_vain[0] > 1:
            return []
        if found := [call for call in self._run.pending if call.id in self._inherited]:
            logging.getLogger("sdfl_dist").warning(
                f"An earlier process left {counted(len(found), 'call')} without a reply, which "
                "ask() now hands out again. study.pending lists such calls."
            )
        return found

    def _public(self, call: calls.Call) -> Call:
        return Call(call.id, call.point.copy(), self._run.problem.by_name(call.point), call.seed)


def _for_goal(given: dict[str, Any]) -> tuple[int, dict[str, Any]]:
    """The sign, and the arguments that the function of that goal would have."""
    has_data = given["target"] is not None
    goal = read_goal(given["goal"], has_data, given["objectives"] is not None)
    if goal != "tradeoff":
        if given.pop("objectives") is not None or given["points"] is not None:
            raise InputError(
                'objectives and points are for goal="tradeoff". Set that, or omit them.'
            )
    elif given["objective"] is not None:
        raise InputError('A trade-off takes objectives={"cost": "min", ...}. Leave objective out.')
    if goal != "calibrate":
        if has_data or given["sigma"] is not None:
            raise InputError('target and sigma are for goal="calibrate". Set that, or omit them.')
        del given["target"]
    elif not has_data:
        raise InputError('goal="calibrate" needs the data to fit. Give them as target.')
    elif given["objective"] is not None:
        raise InputError("A calibration's objective is its misfit. Leave objective out.")
    return sign_of(goal), given
