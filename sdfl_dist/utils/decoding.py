"""Bytes as text. chardet tells their encoding."""

import re
from collections.abc import Sequence

UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
WESTERN = ("cp1252",)
USUAL_PAGES = (
    *WESTERN,
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "cp850",
)
ALL_PAGES = (*USUAL_PAGES, "cp1255", "cp1256", "cp874", "big5", "euc-jp", "koi8-r", "cp866")
# They say nothing of an encoding. In a log, they may be a script's, among its program's in UTF-16.
ASCII_LINES = re.compile(
    rb"(?:\A|(?<=\n)|(?<=\n\0))((?:[\t\r -~]{2,}+(?:\n(?!\0)|\Z)|[ -~]{4,}+\0++\r?\n)++)"
)
ESCAPE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])")
LINE_END = re.compile(r"\r\n?|\x08+|[\f\v\x1a\x85\u2028]")
MINUS = re.compile(r"\N{MINUS SIGN}|\N{EN DASH}(?<!\d.)(?=[\d.])")
INVISIBLE = re.compile(r"[\0\x07\x0e\x0f\ufeff]")


def encoding_of(data: bytes, code_pages: Sequence[str]) -> str:
    """One of Unicode's, or of these code pages."""
    if data.isascii() and b"\0" not in data:  # which spares most workers the import
        return "utf-8"
    import chardet

    found = chardet.detect(
        data if b"\0" in data else ASCII_LINES.sub(b"", data),
        max_bytes=len(data),
        include_encodings=(*UNICODE, *code_pages),
        no_match_encoding=code_pages[0],
        compat_names=False,
    )
    # chardet takes UTF-16 that is mostly digits, and has no byte-order mark, for no text at all.
    wide = "utf-16-le" if data[0] else "utf-16-be"
    return found["encoding"] or (wide if 3 * data.count(0) > len(data) else "utf-8")


def plain_text(data: bytes, sought: str = "") -> str:
    """Of a log or a table in which `sought` is looked for, without a terminal's codes."""
    # A few letters say little about their code page, but the words that are sought must be in it.
    pages = [] if sought.isascii() else [page for page in ALL_PAGES if _can_write(page, sought)]
    parts = ASCII_LINES.split(data) if b"\0" in data else [data]
    text = "".join(part.decode(encoding_of(part, pages or WESTERN), "replace") for part in parts)
    text = INVISIBLE.sub("", LINE_END.sub("\n", ESCAPE.sub("", text)))
    return text if text.isascii() else MINUS.sub("-", text)


def _can_write(code_page: str, text: str) -> bool:
    return text.encode(code_page, "replace").decode(code_page) == text
