"""A log's bytes as plain text, whatever its encoding, line ends and terminal codes."""

import codecs
import re
from contextlib import suppress

UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
WIDE_CHARACTER = re.compile(rb"\0[^\0]\0")
# The end of a line of single bytes. N and a line feed are also a common Chinese sign in UTF-16.
NARROW_END = re.compile(rb"[ -MO-~]\r?\n(?![\0N])|[ -~]{3}\Z")
WIDE_MARKS = re.compile(rb"\xff\xfe|\xfe\xff|\0")
WIDE_MINUS = "\N{MINUS SIGN}".encode("utf-16-le")
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5"),
    *("cp850", "cp866", "euc-jp", "koi8-r", "iso8859-2", "iso8859-15"),
)
AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") for byte in range(128, 256)
}
ESCAPE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])")
LINE_END = re.compile(r"\r\n?|\x08+|[\f\v\x1a\x85\u2028]")
MINUS = re.compile(r"\N{MINUS SIGN}|\N{EN DASH}(?<!\d.)(?=[\d.])")
INVISIBLE = re.compile(r"[\0\x07\x0e\x0f\ufeff]")


def plain_text(data: bytes, sought: str = "") -> str:
    """A legacy code page is told by the words of `sought` that are not ASCII."""
    if wide := utf_16_kind(data):
        text = data.decode(wide, "replace")
    else:
        if WIDE_CHARACTER.search(data):  # a script's own lines, and its program's in UTF-16
            data = WIDE_MARKS.sub(b"", data.replace(WIDE_MINUS, b"-"))
        text = _decode(data.replace(b"\0", b" "), sought)
    text = INVISIBLE.sub("", LINE_END.sub("\n", ESCAPE.sub("", text)))
    return text if text.isascii() else MINUS.sub("-", text)


def utf_16_kind(data: bytes) -> str | None:
    """LTspice, for one, writes UTF-16 without a byte-order mark."""
    is_wide = data[:2] in UTF_16 or (b"\0" in data and WIDE_CHARACTER.search(data))
    if not is_wide or NARROW_END.search(data):
        return None
    is_little = data[1::2].count(0) >= data[::2].count(0)
    return UTF_16.get(data[:2]) or ("utf-16-le" if is_little else "utf-16-be")


def _decode(data: bytes, sought: str) -> str:
    with suppress(UnicodeDecodeError):
        return data.decode()
    word = max(re.findall(r"[^\0-\x7f]+", sought), key=len, default="")
    if word and word.encode(errors="replace") not in data:
        for page in CODE_PAGES:
            with suppress(UnicodeEncodeError):
                if word.encode(page) in data:
                    return data.decode(page, "replace")
    return data.decode(errors="surrogateescape").translate(AS_WINDOWS_1252)
