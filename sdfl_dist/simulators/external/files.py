"""Finds the program, the inputs and the templates that a `Command` names."""

import difflib
import glob
import os
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sdfl_dist.errors import InputError
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.external.scripts import SCRIPTS, files_named_in, works_in_own_folder
from sdfl_dist.simulators.external.templates import Template, read_template

NEVER_INPUT = (".git", "__pycache__")
RUN_FOLDER_SIGNS = {"settings.json", "lock"}


class Files(NamedTuple):
    """`inputs`, `folders` and `templates` go by their paths in the call's folder."""

    inputs: dict[str, str]
    folders: list[str]
    templates: dict[str, Template]
    in_place: dict[int, str]  # words of the command that stand for a file where it is
    undeclared: list[str]  # that the command names, but that the call's folder lacks


def find_files(command: Command, words: list[str], is_chosen: bool = False) -> Files:
    """`is_chosen` says that the program's name holds a choice, and so is no file's name yet."""
    files = Files({}, [], {}, {}, [])
    for name, path in _declared(command.folder, "inputs", command.inputs):
        _add_input(files, name, path)
    for name, path in _declared(command.folder, "templates", command.templates):
        if os.path.isdir(path):
            raise InputError(
                f"templates has the folder {name!r}. List it under inputs, and under templates "
                "only its files that have placeholders."
            )
        if name == command.output:
            raise InputError(
                f"output is the template {name!r}. Name the file that the program writes."
            )
        files.inputs.pop(name, None)
        files.templates[name] = read_template(path)
    if command.shell:
        _follow_shell(files, command, words[-1])
    else:
        _follow_words(files, command.folder, words, is_chosen)
    for place, path in list(files.in_place.items()):
        if copy := _name_of_copy(files, command, path):
            _add_script(files, command.folder, path)
            words[place] = f"./{copy}"
            del files.in_place[place]
    files.inputs.pop(command.output or "", None)  # an old result must not pass for a new one
    named = [*files.inputs, *files.templates, command.output or ""]
    files.folders[:] = sorted({*files.folders, *map(os.path.dirname, named)} - {"", "."})
    files.undeclared[:] = [name for name in files.undeclared if name != command.output]
    return files


def _declared(base: Path, key: str, entries: list[str]) -> Iterator[tuple[str, str]]:
    """What lies outside the base folder appears under its own name alone."""
    seen: dict[str, str] = {}
    for entry in entries:
        text = os.path.expanduser(entry)
        found = [text] if os.path.exists(base / text) else sorted(glob.glob(text, root_dir=base))
        if not entry or not found:
            raise _missing(f"{key} has {entry!r}, but that", base, text)
        for path in (os.path.abspath(base / each) for each in found):
            name = _inside(base, path) or os.path.basename(path)
            if seen.setdefault(name, path) != path:
                raise InputError(f"{key} has two files that would both be {name!r}. Rename one.")
            yield name, path


def _add_input(files: Files, name: str, path: str, above: tuple[str, ...] = ()) -> None:
    if os.path.isfile(path):
        if not os.access(path, os.R_OK):
            raise InputError(f"The input {path} cannot be read. Check its permissions.")
        files.inputs[name] = path
    elif os.path.isdir(path) and (real := os.path.realpath(path)) not in above:
        entries = set(os.listdir(path))
        if name != "." and entries >= RUN_FOLDER_SIGNS:
            return
        files.folders.append(name)
        for entry in sorted(entries.difference(NEVER_INPUT)):
            inner = os.path.normpath(os.path.join(name, entry))
            _add_input(files, inner, os.path.join(path, entry), (*above, real))


def _follow_words(files: Files, base: Path, words: list[str], is_chosen: bool) -> None:
    program = os.path.expanduser(words[0])
    path = os.path.abspath(base / program)
    name = _inside(base, path) or os.path.normpath(program)
    if not is_chosen and (os.sep in program or not shutil.which(program)):
        if name in files.templates:
            files.templates[name] = files.templates[name]._replace(mode=0o700)
            words[0] = f"./{name}"
        elif name in files.inputs or os.path.isfile(path):
            _require_runnable(files.inputs.get(name, path))
            if name in files.inputs:
                words[0] = f"./{name}"
            else:
                files.in_place[0] = path
        elif os.sep in program and not os.path.isabs(program):  # others may be on the nodes only
            raise _missing(f"The program {words[0]!r}", base, program)
    for place, word in enumerate(words[1:], 1):
        if outside := _follow(files, base, word):
            files.in_place[place] = outside


def _name_of_copy(files: Files, command: Command, script: str) -> str | None:
    """Where in the call's folder a script must be, if it cannot be run from where it is."""
    if not works_in_own_folder(script, [*files.templates, command.output or ""]):
        return None
    own = Path(script).parent.resolve()
    if name := _inside(command.folder, str(own / os.path.basename(script))):
        return name
    templates = [Path(path) for _, path in _declared(command.folder, "", command.templates)]
    if any(
        path.is_relative_to(own) and not path.is_relative_to(command.folder) for path in templates
    ):
        raise InputError(
            f"{script} works in its own folder, where it would read the templates unfilled. Set "
            f"folder to {own}, or put the study file there."
        )
    return None


def _add_script(files: Files, base: Path, script: str) -> None:
    own = Path(script).parent.resolve() / os.path.basename(script)
    for path in sorted(files_named_in(str(own))):
        if (name := _inside(base, path)) and name != ".":
            _add_input(files, name, path)
    for name in files.templates:
        files.inputs.pop(name, None)


def _follow_shell(files: Files, command: Command, line: str) -> None:
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        words = list(lexer)
    except ValueError:  # the shell will have its own say
        return
    for before, word in zip(["", *words], words, strict=False):
        if before.endswith(">") or not (outside := _follow(files, command.folder, word)):
            continue
        if name := _name_of_copy(files, command, outside):
            raise InputError(
                f"{word} works in its own folder, so each call needs a copy of it. Write ./{name} "
                "in the command, and list the files that it reads under inputs."
            )
        if not os.path.isabs(word):
            raise InputError(
                f"The shell runs in the call's own folder, and would not find {word}. List it "
                f"under inputs, and write ./{os.path.basename(word)} in the command."
            )


def _follow(files: Files, base: Path, word: str) -> str | None:
    """Take in the script that a word names. Returns its path if it must stay where it is."""
    path, name = os.path.abspath(base / word), os.path.normpath(word)
    if not word or name in (".", "..", *files.folders) or name in files.inputs | files.templates:
        return None
    is_script = word.lower().endswith(SCRIPTS) or (os.sep in word and os.access(path, os.X_OK))
    if is_script and os.path.isfile(path):
        if os.path.isabs(word) or not _inside(base, path):
            return path
        _add_input(files, name, path)
    elif os.path.exists(path) and not os.path.isabs(word):
        files.undeclared.append(name)
    return None


def _require_runnable(path: str) -> None:
    if not os.access(path, os.X_OK):
        raise InputError(
            f"The program {path} is not executable. Run `chmod +x {shlex.quote(path)}`, or put its "
            "interpreter before it in the command."
        )


def _inside(base: Path, path: str) -> str | None:
    return os.path.relpath(path, base) if Path(path).is_relative_to(base) else None


def _missing(subject: str, base: Path, text: str) -> InputError:
    parent, name = os.path.split(base / text)
    near = difflib.get_close_matches(name, os.listdir(parent) if os.path.isdir(parent) else [], 1)
    hint = f"Is it {near[0]!r}?" if near else "Check the name."
    if "\\" in text:
        hint = "Write paths with / and not with \\."
    return InputError(f"{subject} does not exist. Paths are relative to {base}. {hint}")
