"""From a file as an editor saved it to text."""

import codecs
import os
import re
import shlex
from pathlib import Path

from sdfl_dist.errors import InputError, warn

LARGEST = 2**20  # bytes; a study of a thousand variables has a tenth of that
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # ahead of UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "cp950", "cp874", "cp850", "mac-roman"),
)


def read_text(path: Path) -> str:
    data = _read_bytes(path)
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:  # UTF-16 without a mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            _refuse_mixture(data, path)
        text = _from_code_page(data, path)
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save the study as plain text, in UTF-8.")
    return text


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


def _refuse_mixture(data: bytes, path: Path) -> None:
    """In a code page, the accents that are in UTF-8 would turn into other letters."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    if len(data) - len(text) >= stray and not re.search("\ufffd[^\0-~]|[^\0-~]\ufffd", text):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: a letter here is not in UTF-8, as the rest of the file is. Type "
            "it anew, and save the file as UTF-8."
        )


def _from_code_page(data: bytes, path: Path) -> str:
    """A file does not say which code page it is in, but the names of the files beside it do."""
    readings = {page: data.decode(page, "replace") for page in CODE_PAGES}
    names = {name for name in _names_beside(path.parent) if not name.isascii()}
    found = {page: sum(name in text for name in names) for page, text in readings.items()}
    page = max(found, key=lambda page: found[page])
    lines = (re.sub(r"#[^\"']*$|^\s*#.*", "", line) for line in readings[page].splitlines())
    if not found[page] and (odd := next((line for line in lines if not line.isascii()), None)):
        warn(
            f"{path} is not in UTF-8, and was read as Windows-1252. If this line looks wrong, save "
            f"the file as UTF-8: {odd.strip()[:100]}"
        )
    return readings[page]


def _names_beside(folder: Path) -> list[str]:
    names: list[str] = []
    for _, (_, folders, files) in zip(range(50), os.walk(folder), strict=False):
        names += folders + files
    return names
