"""Text in a shell's script, which must reach the program as one word and never run as code."""

import os
import re
import shlex
from collections.abc import Sequence

SHELLS = ("sh", "ash", "bash", "dash", "ksh", "mksh", "zsh")
# These read their words as code, by other rules or a second time.
OTHER_READERS = ("csh", "tcsh", "fish", "eval", "ssh")
HARMLESS = re.compile(r"[\w@%+=:,./-]+")

_EXPANSION = r"""\$\(\([\w\s$+*/%-]*\)\)|\$\([^()'"`\\#]*\)|\$\{[^{}'"`\\]*\}|`[^'"`\\#]*`"""
_IN_DOUBLE = rf"""(?:[^"`\\$]|\\.|{_EXPANSION}|\$(?![({{\[]))*+"""
_BARE = rf"""[^'"`\\$#<(]|\\.|{_EXPANSION}|\$(?![({{\['"])|<(?!<)|\((?!\()|(?<=[\w$])#|#[^\n]*\n"""
# It does not match inside $(...), a comment or a here-document, nor after an intricate one.
UNDERSTOOD = re.compile(
    rf"""(?:{_BARE}|'[^']*'|"{_IN_DOUBLE}")*+(?P<open>'[^']*|"{_IN_DOUBLE})?""", re.DOTALL
)
READS_AGAIN = re.compile(
    rf"(?<![\w.$-])(?:(?:{'|'.join(OTHER_READERS)})\s|(?:{'|'.join(SHELLS)})\s(?:.*\s)?-\w*c\w*\s)"
)


def script_place(words: Sequence[str]) -> int | None:
    """Which word of a command is the script of `sh -c`, also after `env`, `timeout` or the like."""
    for first in (k for k, word in enumerate(words) if os.path.basename(word) in SHELLS):
        place, has_c = first + 1, False
        while place < len(words) and words[place].startswith(("-", "+")):
            has_c |= bool(re.fullmatch(r"-[a-zA-Z]*c[a-zA-Z]*", words[place]))
            place += 2 if re.fullmatch(r"[-+][a-zA-Z]*[oO]", words[place]) else 1
        if has_c and place < len(words):
            return place
    return None


def is_read_again(words: Sequence[str], place: int) -> bool:
    """Whether a program before this word hands it to a shell that we cannot quote for."""
    programs = [os.path.basename(word) for word in words[:place]]
    is_script = programs[-1:] == ["-c"] and not set(OTHER_READERS).isdisjoint(programs)
    return is_script or "ssh" in programs


def quoted_after(before: str, text: str) -> str | None:
    """`text` as it must be written after this much of a script. None if that cannot be told."""
    if HARMLESS.fullmatch(text):
        return text
    if READS_AGAIN.search(before) or not (match := UNDERSTOOD.fullmatch(before)):
        return None
    mark = (match["open"] or "")[:1]  # the user's own quotation is closed, and opened again
    return mark + shlex.quote(text) + mark
