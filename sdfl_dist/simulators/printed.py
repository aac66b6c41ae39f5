"""What to show of a failed simulator's output: its end, and the line that names the cause."""

import re
import textwrap
from collections.abc import Mapping

from sdfl_dist.simulators.calls import Failure
from sdfl_dist.utils.text import printable

END_LINES, END_CHARACTERS = 15, 600
ERROR = re.compile(
    r"^\W*(?:error|fatal|panic|abort)\b|\b(?:error|fatal|exception)\b.{0,20}[:!]|"
    r"^[\w.]+(?:Error|Exception)\b",
    re.IGNORECASE,
)
NO_ERROR = re.compile(  # a residual, a count of none, and a traceback's source
    r"errors?\s*[=:]\s*[-+]?[\d.][\d.e+-]*\s*$|\b(?:0|no) (?:\w+ )?errors?|^\s+(?:raise|except) ",
    re.IGNORECASE,
)
# What Python and Ray add after a crash. It has addresses, which differ from run to run.
CRASH_DUMP = re.compile(r"(?:\*\*\* SIG\w+ received|Fatal Python error: ).*", re.DOTALL)


def with_output(failure: Failure, stdout: str, stderr: str) -> Failure:
    """For a function that crashed or hung."""
    own = CRASH_DUMP.sub("", stderr)
    ends = {
        "standard output": printable(stdout).rstrip(),
        "standard error": printable(own).rstrip(),
    }
    lines = [failure.detail, *(quoted(name, end) for name, end in ends.items() if end)]
    return failure._replace(detail="\n".join(lines), cause=error_line(ends))


def quoted(name: str, text: str) -> str:
    end = "\n".join(text[-END_CHARACTERS:].split("\n")[-END_LINES:])
    return f"The end of {name}:\n{textwrap.indent(end, '    ')}" if end else f"{name} is empty."


def error_line(streams: Mapping[str, str], or_last: bool = True) -> str:
    """The first line that reads like an error, since what follows one is mostly its aftermath.

    Standard error, which comes last in `streams`, is looked at first.
    """
    logs = [list(filter(str.strip, text.split("\n"))) for text in reversed([*streams.values()])]
    for lines in logs:
        for line, following in zip(lines, [*lines[1:], ""], strict=False):
            if ERROR.search(line) and not NO_ERROR.search(line):
                goes_on = line.rstrip().endswith(":")
                return " ".join(f"{line} {following * goes_on}".split())
    return next((lines[-1].strip() for lines in logs if lines and or_last), "")
