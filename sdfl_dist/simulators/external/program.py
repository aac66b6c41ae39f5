"""A `Command` joined to a problem's variables: the simulator that makes its calls."""

import json
import os
import re
import secrets
import shlex
import shutil
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from sdfl_dist.errors import InputError, SimulatorError, warn
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.simulators.calls import HOST, TIMED_OUT, Failure, Outcome, failed, timed
from sdfl_dist.simulators.child_processes import STARTING
from sdfl_dist.simulators.external.choice_checks import check_choices
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.external.files import find_files
from sdfl_dist.simulators.external.output.named import OutputReader
from sdfl_dist.simulators.external.output.value import read_end
from sdfl_dist.simulators.external.placeholders import SEED, Placeholders, TooWide, Values
from sdfl_dist.simulators.external.process import exit_failure, keeping_exit_codes, run_process
from sdfl_dist.simulators.external.scratch import LARGEST_COPY, Scratch, keep
from sdfl_dist.simulators.external.shell import script_place
from sdfl_dist.simulators.outputs import Needs
from sdfl_dist.simulators.printed import error_line, quoted
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.paths import for_system

FAILED = "failed"  # in the run folder
LOGS = {"standard output": "sdfl-stdout.txt", "standard error": "sdfl-stderr.txt"}
LABEL = "sdfl-call.json"  # the variables and the seed, in a kept folder
SHELL_SIGNS = {"|", "<", ">", ">>", "2>", "2>&1", "&&", "||"}
NOT_FOUND = "exited with code 127"  # as a shell does for a missing program
LONGEST_COMMAND = 400  # characters, in the detail of a failure
ENDED = ("exited", "was ended", TIMED_OUT)  # after these, a program's last words may tell why
NO_FILE = re.compile(r"no such file|(?:cannot|can't|could not|unable to) (?:open|find)", re.I)
LEFT_RUNNING = (
    "The program ended with processes still running in the background, which were then killed. If "
    "they were computing the value, it may be an unfinished one: have the program wait for them."
)


class Program:
    is_python = False

    def __init__(
        self,
        command: Command,
        integer: dict[str, bool],
        choices: dict[str, Choices],
        needs: Needs,
        timeout: float | None,
        max_seed: int,
        run_dir: Path | None,
    ) -> None:
        self._command, self._timeout, self._run_dir = command, timeout, run_dir
        self._placeholders = Placeholders(list(integer), list(integer.values()), choices)
        self._words = self._split()
        self._is_chosen = not self._placeholders.used_in(self._words[0]).isdisjoint(choices)
        try:
            self._files = find_files(command, self._words, self._is_chosen)
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        templates = [each.text for each in self._files.templates.values()]
        self._texts = [*self._words, *templates]
        self._placeholders.check(self._texts)
        self._placeholders.check_widths(templates, max_seed)
        check_choices(self._placeholders, self._words, self._files.templates, command.output)
        self._script_place = script_place(self._words)
        self._reader = OutputReader(command.patterns, command.notation, needs)
        self._label = secrets.token_hex(4)
        self._scratch: Scratch | None = None
        self._in_place = self._files.in_place

    @property
    def takes_seed(self) -> bool:
        return any(SEED in self._placeholders.used_in(text) for text in self._texts)

    @property
    def definition(self) -> object:
        pattern = self._command.pattern and self._command.pattern.pattern
        own = [path for path, installed in self.files.items() if not installed]
        said: list[Any] = [each for each in self._command.notation if each]
        said += [(name, each.pattern) for name, each in self._command.outputs.items()]
        return self._texts, self._command.output, pattern, list(map(_checksum, own)), said

    @property
    def files(self) -> dict[str, bool]:
        """A program that is given by an absolute path elsewhere counts as installed."""
        installed = {
            path: os.path.isabs(self._words[place])
            and self._command.folder not in Path(path).parents
            for place, path in self._files.in_place.items()
        }
        return installed | dict.fromkeys(self._files.inputs.values(), False)

    def check_precision(self, start: Floats, step: Floats) -> None:
        self._placeholders.check_precision(self._texts, start, step)

    def open(self, locate: Callable[[str], str]) -> None:
        self._in_place = {place: locate(path) for place, path in self._files.in_place.items()}
        program = self._in_place.get(0, self._words[0])
        if not (self._is_chosen or program.startswith("./") or shutil.which(program)):
            where = "" if os.sep in program else f" on the PATH, nor in {self._command.folder}"
            raise SimulatorError(
                f"The program {program!r} is not found on {HOST}{where}. Check its name, and "
                "install it wherever calls run."
            )
        inputs = {name: locate(path) for name, path in self._files.inputs.items()}
        self._scratch = Scratch(inputs, self._files.folders)

    def close(self) -> None:
        if self._scratch:
            self._scratch.close()
        self._scratch = None

    @property
    def failed_folders(self) -> Path | None:
        home = self._home_of_failures()
        return home if home.is_dir() else None

    def __call__(self, point: Floats, seed: int) -> Outcome:
        return timed(self._call, point, seed)

    def repeat_line(self, point: Floats, seed: int) -> str:
        """In the call's kept folder, since the user's own has the templates unfilled."""
        values = self._placeholders.values(point, seed)
        for label in self._home_of_failures().glob(f"*/{LABEL}"):
            if label.read_text() == json.dumps(values):
                return f"cd {shlex.quote(str(label.parent))} && {self._line(values)}"
        unfilled = "# in a folder with the templates filled in\n" if self._files.templates else ""
        return unfilled + self._line(values)

    def _line(self, values: Values) -> str:
        words = self._filled(values)
        return words[-1] if self._command.shell else shlex.join(words)

    def _call(self, point: Floats, seed: int) -> Outcome:
        assert self._scratch
        values, paths = self._placeholders.values(point, seed), []
        try:
            with self._scratch.fresh_folder() as folder:
                self._write_templates(folder, values)
                paths = [folder.with_name(name) for name in LOGS.values()]
                with open(paths[0], "x+b") as stdout, open(paths[1], "x+b") as stderr:
                    outcome = self._run(values, folder, [stdout, stderr])
                    if not (failure := outcome.failure):
                        return outcome
                    ends = dict(zip(LOGS, map(read_end, (stdout, stderr)), strict=True))
                with suppress(OSError):
                    (folder / LABEL).write_text(json.dumps(values))
                kept = keep(folder, paths, self._home_of_failures())
            detail = self._detail(failure, self._line(values), ends, kept, outcome.caution)
            # The folder's name differs between runs, and the notes must not.
            said = error_line(ends, failure.reason.startswith(ENDED)).replace(f"{folder}/", "")
            cause = failure.cause or said.replace(str(folder), ".")
            return outcome._replace(failure=failure._replace(detail=detail, cause=cause))
        except TooWide as error:
            return failed("got a value too wide for its template", str(error), cause=str(error))
        except OSError as error:
            return failed("could not use its folder", f"{error}. TMPDIR sets where that folder is.")
        finally:
            for path in paths:  # so that a straggling process cannot write into the next call's
                path.unlink(missing_ok=True)

    def _run(self, values: Values, folder: Path, logs: list[BinaryIO]) -> Outcome:
        assert self._scratch
        output = self._command.output and self._word(self._command.output, values)
        if output in self._files.inputs:  # an old result must not pass for a new one
            (folder / str(output)).unlink()
        words = self._filled(values)
        with keeping_exit_codes():
            ending = run_process(words, folder, logs, self._scratch.reaper.mark, self._timeout)
        if isinstance(ending, Failure):
            return failed(*ending)
        outcome = self._read(folder, output, logs[0])
        if ending.code not in self._command.exit_codes:
            outcome = self._refuse_code(ending.code, outcome, logs)
        return outcome._replace(caution=LEFT_RUNNING) if ending.left_running else outcome

    def _read(self, folder: Path, output: str | None, stdout: BinaryIO) -> Outcome:
        if output is None:
            return self._reader.read(stdout, "standard output")
        if not (folder / output).is_file():
            return failed("wrote no output", f"There is no {output} in its folder.")
        with open(folder / output, "rb") as file:
            outcome = self._reader.read(file, output)
            if failure := outcome.failure:
                detail = f"{failure.detail}\n{quoted(output, read_end(file))}"
                return outcome._replace(failure=failure._replace(detail=detail))
        return outcome

    def _refuse_code(self, code: int, read: Outcome, logs: list[BinaryIO]) -> Outcome:
        reason = exit_failure(code).reason
        if read.failure:
            return failed(reason)
        codes = sorted({*self._command.exit_codes, code})
        gave = f"the value {read.value:g}" if read.outputs is None else "its outputs"
        advice = f"It gave {gave}. If that is good, set exit_codes={codes}."
        said = error_line(dict(zip(LOGS, map(read_end, logs), strict=True)), or_last=False)
        return failed(reason, advice, cause=f"{said[:100]} {advice}".strip())

    def _detail(
        self, failure: Failure, line: str, ends: dict[str, str], kept: Path | None, caution: str
    ) -> str:
        shown = line if len(line) <= LONGEST_COMMAND else f"{line[:LONGEST_COMMAND]} ..."
        lines = [f"Command: {shown}", failure.detail.strip(), caution]
        lines += [quoted(name, end) for name, end in ends.items() if end]
        if failure.reason == NOT_FOUND:
            lines.append(
                "Each call runs in a fresh folder. List what the script runs under inputs."
            )
        if lacking := ", ".join(self._files.undeclared[:5]):
            lines.append(f"Each call runs in a fresh folder. If it reads {lacking}, add to inputs.")
        elif NO_FILE.search("".join(ends.values())) and failure.reason != NOT_FOUND:
            lines.append("Each call runs in a fresh folder. List what it reads under inputs.")
        if kept:
            lines.append(f"Its folder is kept on {HOST}: {kept}")
        return "\n".join(filter(None, lines))

    def _split(self) -> list[str]:
        line = self._command.command
        if not isinstance(line, str):
            return list(line)
        if self._command.shell:
            return ["/bin/sh", "-c", line]
        words = self._placeholders.split(line)
        if words and re.match(r"[A-Za-z_]\w*=", words[0]):
            raise InputError(f"No shell runs the command, so put env before {words[0]}.")
        if signs := sorted(SHELL_SIGNS.intersection(words, line.split())):  # the unquoted ones
            warn(
                f"No shell runs the command, so {signs[0]} is plain text. Set shell to true.",
                bears_on_answer=True,
            )
        return words

    def _filled(self, values: Values) -> list[str]:
        return [
            self._in_place.get(place) or self._word(word, values, place == self._script_place)
            for place, word in enumerate(self._words)
        ]

    def _word(self, text: str, values: Values, is_script: bool = False) -> str:
        return for_system(self._placeholders.fill(text, values, is_script=is_script))

    def _write_templates(self, folder: Path, values: Values) -> None:
        for name, template in self._files.templates.items():
            text = self._placeholders.fill(template.text, values, fixed_width=True)
            with STARTING:
                (folder / name).write_bytes(text.encode(template.encoding, "surrogateescape"))
            (folder / name).chmod(template.mode)

    def _home_of_failures(self) -> Path:
        if self._run_dir and self._run_dir.is_dir():
            return self._run_dir / FAILED
        return Path(tempfile.gettempdir(), f"sdfl-failed-{self._label}")


def _checksum(path: str) -> int:
    size = os.path.getsize(path)
    return size if size > LARGEST_COPY else zlib.crc32(Path(path).read_bytes())
