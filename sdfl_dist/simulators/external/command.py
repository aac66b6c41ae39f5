"""`Command`: the user's description of an external program."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.utils.checks import refusal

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
        shell: bool = False,
        folder: PathText = ".",
    ) -> None:
        self.command = command if isinstance(command, str) else _texts("command", command)
        if not "".join(self.command).strip() or "\0" in "".join(self.command):
            raise refusal("command", command, 'a program and its arguments, like "./sim {rate}"')
        if not isinstance(shell, bool):
            raise refusal("shell", shell, "true or false")
        if shell and not isinstance(command, str):
            raise refusal("command", command, "one string when a shell is to run it")
        self.shell = shell
        self.inputs, self.templates = _texts("inputs", inputs), _texts("templates", templates)
        self.output = None if output is None else _read_output(output)
        self.pattern = None if pattern is None else _read_pattern(pattern)
        if not (isinstance(folder, str | os.PathLike) and os.path.isdir(folder)):
            raise refusal("folder", folder, "an existing folder")
        self.folder = Path(folder).resolve()

    def __repr__(self) -> str:
        return f"Command({self.command!r})"


def _texts(name: str, value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str | dict)
    items = list(value) if several else [value]
    if not all(isinstance(item, str | os.PathLike) and "\0" not in str(item) for item in items):
        raise refusal(name, value, "text, or a list of texts")
    return [os.fspath(item) for item in items]


def _read_output(output: Any) -> str:
    text = os.fspath(output) if isinstance(output, str | os.PathLike) else ""
    path = os.path.normpath(text)
    if os.path.isabs(path) or path.split(os.sep)[0] in (".", "..") or "\0" in path:
        wanted = 'a file inside the call\'s own folder, such as "out.txt", so that no two share it'
        raise refusal("output", output, wanted)
    return path


def _read_pattern(pattern: Any) -> re.Pattern[str]:
    text = getattr(pattern, "pattern", pattern)
    if not isinstance(text, str) or not text:
        raise refusal("pattern", pattern, r"a regular expression such as 'cost = (\S+)'")
    try:
        return re.compile(text, getattr(pattern, "flags", 0) | re.MULTILINE)
    except re.error as error:
        raise InputError(
            f"pattern {text!r} is not a regular expression: {error}. Put a backslash before "
            "brackets and other signs that stand for themselves."
        ) from None
