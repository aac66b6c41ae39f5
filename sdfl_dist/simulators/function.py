"""A Python function as a simulator."""

import dataclasses
import inspect
import math
import random
import reprlib
import traceback
from bdb import BdbQuit
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from types import TracebackType
from typing import Any

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.simulators.calls import Outcome, failed, timed
from sdfl_dist.simulators.leftovers import Leftovers
from sdfl_dist.simulators.matching import read_like
from sdfl_dist.simulators.outputs import NO_NUMBER, PLAIN, Needs, has_names, one_number, read_named
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.checks import refusal
from sdfl_dist.utils.signatures import signature_of

SUPPLIED = ("seed", "rng")
# What Python, asyncio, Trio, greenlet and Rust raise. Any other BaseException is a way out.
FAILURES = {
    *("Exception", "SystemExit", "GeneratorExit", "BaseExceptionGroup"),
    *("CancelledError", "Cancelled", "GreenletExit", "PanicException"),
}

Legend = dict[int, list[str]]  # by a variable's place, what each of its indices stands for


class Function:
    """The user's function with its `args`, and the places where it takes `seed` and `rng`."""

    is_python = True
    failed_folders = None

    def __init__(
        self, fun: Callable[..., Any], args: Any, needs: Needs = PLAIN, legend: Legend | None = None
    ) -> None:
        if not callable(fun):
            raise refusal("fun", fun, "a function such as simulate(x, seed), or a Command")
        self.fun, self._needs, self._legend = fun, needs, legend or {}
        self.args = args if isinstance(args, tuple) else (args,)  # as in SciPy
        self.name = getattr(fun, "__name__", "fun").replace("<lambda>", "fun")
        self._positions: dict[str, int | None] = {}  # None: passed by keyword
        self._leftovers = Leftovers()
        try:
            signature = signature_of(fun)
        except (TypeError, ValueError):  # compiled functions may have none
            return
        self._read_signature(signature)

    @property
    def takes_seed(self) -> bool:
        return bool(self._positions)

    @property
    def definition(self) -> object:
        return self.fun, self.args

    @property
    def files(self) -> dict[str, bool]:
        return {}

    def check_precision(self, start: Floats, step: Floats) -> None:
        pass

    def open(self, locate: Callable[[str], str]) -> None:
        self._leftovers.open()

    def close(self) -> None:
        self._leftovers.close()

    def __call__(self, point: Floats, seed: int) -> Outcome:
        return timed(self._call, point, seed)

    def call_unguarded(self, point: Floats, seed: int) -> Outcome:
        """It neither sets nor restores anything that the process's threads share."""
        return timed(partial(self._call, is_guarded=False), point, seed)

    def _call(self, point: Floats, seed: int, is_guarded: bool = True) -> Outcome:
        if is_guarded:
            seed_global_generators(seed)
        supplied = {
            name: seed if name == "seed" else np.random.default_rng(seed)
            for name in self._positions
        }
        positional, keywords = self._arguments(self._variables(point), self.args, supplied)
        try:
            with self._leftovers if is_guarded else nullcontext():
                returned = self.fun(*positional, **keywords)
        except BdbQuit:  # the user left the debugger, and wants no further call
            raise
        except BaseException as error:
            if FAILURES.isdisjoint(kind.__name__ for kind in type(error).__mro__):
                raise
            return read_exception(error, error.__traceback__ and error.__traceback__.tb_next)
        if stream := self._leftovers.closed_stream:
            return failed(f"closed {stream}", "Other code still needs it. Remove that close.")
        return read_for(self._needs, returned)

    def repeat_line(self, point: Floats, seed: int) -> str:
        """Python that makes the same call under the debugger."""
        supplied = {"seed": str(seed), "rng": f"np.random.default_rng({seed})"}
        positional, keywords = self._arguments(
            self._variables_text(point),
            tuple(f"args[{i}]" for i in range(len(self.args))),
            supplied,
        )
        words = [self.name, *positional, *(f"{name}={text}" for name, text in keywords.items())]
        chosen = ", ".join(own[round(point[place])] for place, own in self._legend.items())
        comment = f"  # {chosen}" if chosen else ""
        return (
            f"import pdb, random, numpy as np; random.seed({seed}); np.random.seed({seed}); "
            f"pdb.runcall({', '.join(words)}){comment}"
        )

    def _variables(self, point: Floats) -> Any:
        return point.copy()

    def _variables_text(self, point: Floats) -> Any:
        return f"np.array({point.tolist()})"

    def _read_signature(self, signature: inspect.Signature) -> None:
        """`seed` and `rng` may stand anywhere after x, even ahead of the `args`."""
        filled = 1 + len(self.args)
        for position, parameter in enumerate(signature.parameters.values()):
            if position and parameter.name in SUPPLIED:
                in_line = parameter.kind is not parameter.KEYWORD_ONLY and position < filled
                if in_line or parameter.kind is parameter.POSITIONAL_ONLY:
                    self._positions[parameter.name] = position
                    filled += 1
                else:
                    self._positions[parameter.name] = None
        positional, keywords = self._arguments(None, self.args, dict.fromkeys(self._positions))
        try:
            signature.bind(*positional, **keywords)
        except TypeError as error:
            raise InputError(
                f"fun cannot be called as fun(x, *args) with {len(self.args)} args: {error}. Its "
                f"parameters are {signature}. The first takes all the variables as one array; "
                "`seed` and `rng` are filled in by name; pass the others with args=(...)."
            ) from None

    def _arguments(
        self, x: Any, args: tuple[Any, ...], supplied: dict[str, Any]
    ) -> tuple[list[Any], dict[str, Any]]:
        positional, keywords = [x, *args], {}
        for name, position in self._positions.items():
            if position is None:
                keywords[name] = supplied[name]
            else:
                positional.insert(position, supplied[name])
        return positional, keywords


def legend_of(names: list[str], choices: dict[str, Choices]) -> Legend:
    """Texts alone, since a function of the array need not have the choices sent to its worker."""
    return {
        names.index(name): [f"{name}={own.shown(index)}" for index in range(len(own.values))]
        for name, own in choices.items()
    }


def seed_global_generators(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


def read_exception(error: BaseException, frames: TracebackType | None) -> Outcome:
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    return failed(f"raised {type(error).__name__}", text, cause=text.rpartition("\n")[2])


def read_for(needs: Needs, returned: Any) -> Outcome:
    if needs.target and returned is not None:
        return needs.check(read_like(needs.target, needs.data, returned))
    return needs.check(read_return(returned))


def read_return(returned: Any) -> Outcome:
    """Accept one finite number in any wrapping, or named outputs."""
    if returned is None:
        return failed("returned None", "Is a return statement missing?")
    is_number = (
        isinstance(returned, float)
        or dataclasses.is_dataclass(returned)
        and hasattr(returned, "__float__")
    )
    if not is_number and (entries := has_names(returned)) is not None:
        return read_named(entries)
    if (value := one_number(returned)) is None:
        shape = f" of shape {returned.shape}" if hasattr(returned, "shape") else ""
        detail = (
            f"It returned {type(returned).__name__}{shape}: {reprlib.repr(returned)}\n"
            "Return one number for one replication, such as a total cost, or several by name, "
            'such as {"cost": 310, "wait": 4.5}.'
        )
        return failed(NO_NUMBER, detail, is_bug=True)
    return Outcome(value) if math.isfinite(value) else failed(f"returned {value}")
