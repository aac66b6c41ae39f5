"""A Python function whose parameters are the variables' names."""

import inspect
import math
from collections.abc import Callable, Collection
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.problem.domain.choices import Choices, is_plain, values_by_name
from sdfl_dist.simulators.function import SUPPLIED, Function, legend_of
from sdfl_dist.simulators.outputs import Needs
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.signatures import signature_of


class KeywordFunction(Function):
    """`args` fill its other parameters, in their order."""

    def __init__(
        self,
        fun: Callable[..., Any],
        args: Any,
        needs: Needs,
        integer: dict[str, bool],
        choices: dict[str, Choices],
    ) -> None:
        self._integer, self._choices = integer, choices
        self._others: list[str] = []
        self._objects = {n: own for n, own in choices.items() if not all(map(is_plain, own.values))}
        super().__init__(fun, args, needs, legend_of(list(integer), self._objects))

    @property
    def definition(self) -> object:
        """A choice may itself be code."""
        return self.fun, self.args, *(own.values for own in self._objects.values())

    def _read_signature(self, signature: inspect.Signature) -> None:
        named = [p for p in signature.parameters.values() if p.kind not in _STARRED]
        own = [p.name for p in named if p.name not in self._integer]
        self._positions = {name: None for name in own if name in SUPPLIED}
        self._others = [name for name in own if name not in SUPPLIED]
        try:
            given = [*self._integer, *self._positions, *self._others[: len(self.args)]]
            signature.bind(**dict.fromkeys(given))
            if len(self.args) > len(self._others):
                raise TypeError("too many args")
        except TypeError as error:
            raise InputError(
                f"{self.name}{signature} cannot be called with the variables "
                f"{', '.join(self._integer)}: {error}. Name its parameters as the variables are "
                "named, or give it one parameter for all of them."
            ) from None

    def _arguments(
        self, x: Any, args: tuple[Any, ...], supplied: dict[str, Any]
    ) -> tuple[list[Any], dict[str, Any]]:
        taken = {name: supplied[name] for name in self._positions}
        return [], x | dict(zip(self._others, args, strict=False)) | taken

    def _variables(self, point: Floats) -> dict[str, Any]:
        return values_by_name(self._integer, self._choices, point)

    def _variables_text(self, point: Floats) -> dict[str, str]:
        rows = zip(self._variables(point).items(), point.tolist(), strict=True)
        return {
            name: _literal(value) if is_plain(value) else f"choices[{name!r}][{index:.0f}]"
            for (name, value), index in rows
        }


def _literal(value: Any) -> str:
    return f"float('{value}')" if value in (math.inf, -math.inf) else repr(value)


def parameters_of(fun: Any) -> list[str]:
    """Those that may be named after a variable."""
    try:
        parameters = signature_of(fun).parameters.values()
    except (TypeError, ValueError):
        return []
    return [p.name for p in parameters if p.kind not in _STARRED and p.name not in SUPPLIED]


def takes_an_array(fun: Any, args: Any) -> bool:
    """It has one parameter to fill, beside those for its `args`."""
    try:
        parameters = signature_of(fun).parameters.values()
    except (TypeError, ValueError):
        return True
    required = [p for p in parameters if p.default is p.empty and p.kind not in _STARRED]
    return sum(p.name not in SUPPLIED for p in required) == 1 + (
        len(args) if isinstance(args, tuple) else 1
    )


def takes_variables_by_name(fun: Callable[..., Any], names: Collection[str], args: int) -> bool:
    try:
        parameters = list(signature_of(fun).parameters.values())
    except (TypeError, ValueError):
        return False
    own = [p for p in parameters if p.name in names or p.name not in SUPPLIED]
    named = {p.name for p in own}.intersection(names)
    if own and own[-1].kind is own[-1].VAR_KEYWORD and (named or len(own) == 1):
        return True
    required = [p for p in own if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD]
    if len(required) > 1 + args:  # too many for an array, so a name is misspelt
        return True
    # With the variables x and y, `simulate(x, seed)` still means the array.
    takes_array = named == {"x"} and own[0].name == "x" and len(names) > 1
    return bool(named) and not takes_array


_STARRED = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
