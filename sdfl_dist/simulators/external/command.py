"""`Command`: the user's description of an external program."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.simulators.external.output.notation import Notation
from sdfl_dist.simulators.external.output.units import SCALES
from sdfl_dist.utils.checks import is_number, refusal
from sdfl_dist.utils.paths import for_system
from sdfl_dist.utils.text import VALUE

PathText = str | os.PathLike[str]


class Command:
    """An external program to pass as `fun`. Each call runs it in a fresh folder.

    Parameters
    ----------
    command : str or list of str
        The program and its arguments. `{rate}` stands for the variable of that name, `{seed}` for
        the seed, and `{rate:10.4f}` has a format. A string is split as a shell would split it.
    inputs : list of paths
        Files and folders that each call finds in its folder.
    templates : list of paths
        Files that it finds there with the placeholders filled in.
    output : path
        The file in the call's folder that holds the value. By default, standard output.
    pattern : str
        A regular expression, whose last match has the value in its first group. By default the
        value is the last line that is one number.
    outputs : dict
        Such a pattern for each of several outputs, by name. With no pattern at all, a last line
        that is a JSON object gives named outputs.
    scale : {"si", "spice"}
        Apply the suffix after the value, so that `950p` and `1.2 ns` compare rightly. Without it,
        a unit that changes between calls ends the run.
    decimal : {".", ","}
        The program's decimal mark, if it writes `12,75` or `1,234.5`.
    exit_codes : list of int
        The exit codes that count as success. By default, 0 alone.
    shell : bool
        Run the command in /bin/sh, for pipes and redirections.
    folder : path
        Where the program, `inputs` and `templates` are. By default, the current directory.
    """

    def __init__(
        self,
        command: str | Iterable[PathText],
        *,
        inputs: PathText | Iterable[PathText] = (),
        templates: PathText | Iterable[PathText] = (),
        output: PathText | None = None,
        pattern: str | re.Pattern[str] | None = None,
        outputs: Mapping[str, str | re.Pattern[str]] | None = None,
        scale: str | None = None,
        decimal: str | None = None,
        exit_codes: int | Iterable[int] = (0,),
        shell: bool = False,
        folder: PathText = ".",
    ) -> None:
        self.command = (
            for_system(command) if isinstance(command, str) else _texts("command", command)
        )
        if not "".join(self.command).strip() or "\0" in "".join(self.command):
            raise refusal("command", command, 'a program and its arguments, like "./sim {rate}"')
        if not isinstance(shell, bool):
            raise refusal("shell", shell, "true or false")
        if shell and not isinstance(command, str):
            raise refusal("command", command, "one string when a shell is to run it")
        self.shell = shell
        self.inputs, self.templates = _texts("inputs", inputs), _texts("templates", templates)
        self.output = None if output is None else _read_output(output)
        self.pattern = None if pattern is None else _read_pattern(pattern, "pattern")
        self.outputs = _read_outputs(outputs)
        if self.pattern and VALUE in self.outputs:
            raise InputError(f"pattern is for the output {VALUE}, which outputs has too. Keep one.")
        self.notation, self.exit_codes = _read_notation(scale, decimal), _read_codes(exit_codes)
        if not os.path.isdir(place := _path(folder)):
            raise refusal("folder", folder, "an existing folder")
        self.folder = Path(place).resolve()

    @property
    def patterns(self) -> dict[str, re.Pattern[str]]:
        return ({VALUE: self.pattern} if self.pattern else {}) | self.outputs

    def __repr__(self) -> str:
        return f"Command({self.command!r})"


def _texts(name: str, value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str | dict)
    items = list(value) if several else [value]
    if not all(isinstance(item, str | os.PathLike) and "\0" not in str(item) for item in items):
        raise refusal(name, value, "text, or a list of texts")
    return list(map(_path, items))


def _path(value: Any) -> str:
    return for_system(os.fspath(value)) if isinstance(value, str | os.PathLike) else ""


def _read_notation(scale: Any, decimal: Any) -> Notation:
    if scale is not None and not (isinstance(scale, str) and scale.lower() in SCALES):
        raise refusal("scale", scale, '"si", where M is mega, or "spice", where it is milli')
    if decimal not in (None, ".", ","):
        raise refusal("decimal", decimal, '"," or "."')
    return Notation(scale and scale.lower(), decimal)


def _read_codes(given: Any) -> tuple[int, ...]:
    codes = list(given) if isinstance(given, Iterable) else [given]
    if not codes or not all(is_number(code) and code in range(-64, 256) for code in codes):
        raise refusal("exit_codes", given, "a list of exit codes up to 255, such as [0, 1]")
    return tuple(sorted(set(map(int, codes))))


def _read_output(output: Any) -> str:
    path = os.path.normpath(_path(output))
    if os.path.isabs(path) or path.split(os.sep)[0] in (".", "..") or "\0" in path:
        wanted = 'a file inside the call\'s own folder, such as "out.txt", so that no two share it'
        raise refusal("output", output, wanted)
    return path


def _read_outputs(outputs: Any) -> dict[str, re.Pattern[str]]:
    given = {} if outputs is None else outputs
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise refusal("outputs", outputs, r"a pattern for each name, as gain = 'gain = (\S+)'")
    return {
        unicodedata.normalize("NFC", name): _read_pattern(pattern, f"outputs for {name}")
        for name, pattern in given.items()
    }


def _read_pattern(pattern: Any, label: str) -> re.Pattern[str]:
    text = getattr(pattern, "pattern", pattern)
    if not isinstance(text, str) or not text:
        raise refusal(label, pattern, r"a regular expression such as 'cost = (\S+)'")
    try:
        return re.compile(text, getattr(pattern, "flags", 0) | re.MULTILINE)
    except re.error as error:
        raise InputError(
            f"{label} {text!r} is not a regular expression: {error}. Put a backslash before "
            "brackets and other signs that stand for themselves."
        ) from None
