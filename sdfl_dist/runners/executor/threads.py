"""Calls of a Python function on threads, which share their process's generators and settings.

A call that is alone in its process may use them as anywhere else. Calls that run side by side must
leave them alone, or the run ends before any value of theirs is recorded.
"""

import os
import pickle
import random
import sys
import threading
from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np

from sdfl_dist.errors import SimulatorError
from sdfl_dist.simulators.calls import Call, Outcome
from sdfl_dist.simulators.function import Function, seed_global_generators
from sdfl_dist.simulators.leftovers import is_importing
from sdfl_dist.utils.process_state import generators_preserved, restore_environment

PYTHONS_GENERATOR = vars(random)["_inst"]
GENERATORS = (
    "uses the global generator of random or numpy.random",
    "Draw from a generator of the call's own, such as a parameter named rng",
)
ENVIRONMENT = "changes an environment variable", "Pass env= to subprocess.run"
BY_EVENT = {
    "os.chdir": ("changes the working directory", "Use whole paths, or cwd= in subprocess.run"),
    "os.putenv": ENVIRONMENT,
    "os.unsetenv": ENVIRONMENT,
}


class _Overlapping:
    """The calls from one that finds the process idle until it is idle again."""

    def __init__(self, seed: int, is_shared: bool) -> None:
        self.running, self.is_shared = 0, is_shared
        self.habit: tuple[str, str] | None = None  # what a call has done, and the remedy
        self.undo = ExitStack()
        self.undo.enter_context(generators_preserved())
        seed_global_generators(seed)
        self._pythons, self._numpys = random.getstate(), _numpy_state()
        self._settings: tuple[str, dict[str, str]] | None = None

    def watch_generators(self) -> None:
        if not self.habit and _numpy_state() != self._numpys:
            self.habit = GENERATORS

    @property
    def may_have_drawn(self) -> bool:
        """Many a library's own thread draws from `random`, so a change of it proves nothing."""
        return self.is_shared and random.getstate() != self._pythons

    def watch_draws(self, frame: object, event: str, called: object) -> None:
        if event == "c_call" and getattr(called, "__self__", None) is PYTHONS_GENERATOR:
            self.habit = GENERATORS
            if self.is_shared:
                raise _refusal(GENERATORS)

    def before_change(self, habit: tuple[str, str]) -> None:
        self.habit = self.habit or habit
        if self.is_shared:
            raise _refusal(habit)
        if not self._settings:
            self._settings = os.getcwd(), dict(os.environ)
            self.undo.callback(_restore, *self._settings)


_lock, _this_thread = threading.RLock(), threading.local()
_current: _Overlapping | None = None
_refused: dict[str, tuple[str, str]] = {}  # by run
_watched: set[str] = set()  # runs in which someone has drawn from `random`


def make(function: Function, call: Call, run: str, has_threads: bool) -> Outcome:
    global _current
    _watch_changes()
    with _lock:
        if _current and _current.running:
            _current.is_shared = True
        else:
            _current = _Overlapping(call.seed, has_threads)
        group = _current
        _check(group, run)
        group.running += 1
    try:
        _this_thread.group = group
        if not (is_watched := run in _watched):
            outcome = function.call_unguarded(call.point, call.seed)
        if is_watched or (group.may_have_drawn and not group.habit):
            _watched.add(run)
            outcome = _step_by_step(function, call, group)
    finally:
        _this_thread.group = None
        with _lock:
            group.running -= 1
            try:
                _check(group, run)
            finally:
                if not group.running:
                    group.undo.close()
    return outcome


def _step_by_step(function: Function, call: Call, group: _Overlapping) -> Outcome:
    """It shows whose draws they are, and slows Python code down."""
    profiler = sys.getprofile()
    sys.setprofile(group.watch_draws)
    try:
        return function.call_unguarded(call.point, call.seed)
    finally:
        sys.setprofile(profiler)


def _check(group: _Overlapping, run: str) -> None:
    if group.is_shared:
        group.watch_generators()
        if group.habit:
            _refused[run] = group.habit
    if run in _refused:
        if not group.running:
            group.undo.close()
        raise _refusal(_refused[run])


def _refusal(habit: tuple[str, str]) -> SimulatorError:
    return SimulatorError(
        f"The simulator {habit[0]}, which calls on the threads of one process share, so they would "
        f"disturb each other. {habit[1]}. Or give each call a process, with ProcessPoolExecutor "
        "or Dask's threads_per_worker=1."
    )


@cache
def _watch_changes() -> None:
    """Python tells the hook of a change before it is made, so it can be kept from happening."""

    def hook(event: str, arguments: Any) -> None:
        if event in BY_EVENT and (group := getattr(_this_thread, "group", None)):
            if event != "os.chdir" and is_importing():
                return
            with _lock:
                group.before_change(BY_EVENT[event])

    sys.addaudithook(hook)


def _numpy_state() -> bytes:
    return pickle.dumps(np.random.get_state(legacy=False))


def _restore(folder: str, variables: dict[str, str]) -> None:
    os.chdir(folder)
    restore_environment(variables)


def _forget_after_fork() -> None:
    """A simulator's child process has its own generators and settings."""
    global _lock, _current
    _lock, _current, _this_thread.group = threading.RLock(), None, None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
