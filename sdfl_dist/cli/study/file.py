"""From a study file to its tables."""

import os
import re
import shlex
import tomllib
from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError, warn
from sdfl_dist.utils.decoding import UNICODE, USUAL_PAGES, encoding_of

LARGEST = 2**20  # bytes; a study of a thousand variables has a tenth of that
RULES = (
    "In TOML, numbers have a decimal point with a digit on both sides and no separators, true and "
    "false are in lower case, and each key is set once. Text goes in straight quotes, as does a "
    "name with spaces or accents. Text with a backslash goes in single quotes, and a list in [ ]."
)


class Decimal(float):
    """A float that remembers how it was written."""

    text: str


def read_text(path: Path) -> str:
    data = _read_bytes(path)
    encoding = encoding_of(data, USUAL_PAGES)
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save the study as plain text, in UTF-8.")
    lines = re.split(r"\r\n?|\n", text)
    settings = (re.sub(r"#[^\"']*$|^\s*#.*", "", line).strip() for line in lines)
    if encoding not in UNICODE and (odd := next((s for s in settings if not s.isascii()), None)):
        warn(
            f"{path} is not in UTF-8, and was read as {encoding}. If this line looks wrong, save "
            f"the file as UTF-8: {odd[:100]}"
        )
    return "\n".join(lines)


def parse_tables(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=_decimal)
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply to be a study file.") from None
    except ValueError as error:
        lines = text.rstrip().split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = re.sub(r"[^\S \t]|\u200b", lambda m: f"<U+{ord(m[0]):04X}>", lines[number - 1])
        raise InputError(f"{path}, line {number}: {line.strip()[:200]}\n{error}. {RULES}") from None


def _read_bytes(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST + 1)
    except OSError as error:
        near = sorted((path if os.path.isdir(path) else path.parent).glob("*.toml"))[:3]
        hint = f"Is it {' or '.join(shlex.quote(str(p)) for p in near)}?" if near else "Check it."
        raise InputError(f"Cannot read the study file {path}: {error.strerror}. {hint}") from None
    if len(data) > LARGEST:
        raise InputError(
            f"{path} is larger than {LARGEST >> 20} MB, the most for a study file. Is it the right "
            "file? Data belongs in files of its own, listed under inputs."
        )
    return data


def _decimal(text: str) -> Decimal:
    number = Decimal(text)
    number.text = text
    return number
