r"""Widens the group of a user's pattern, so that it cannot take a part of a value for the whole.

As it stands, `cost = ([0-9.]+)` reads 5.6D+01 as 5.6, and passes over a last `cost = NaN` or
`cost = -3` for an earlier line.
"""

import re

TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]])*\]|\(\?P<\w+>|\(\?|[()]", re.DOTALL)
NOT_FINITE = r"(?<![^\W_])[-+]?(?i:nan|inf|infinity)\b"
ASTERISKS = r"\*{3,}"
REST = r"(?:(?<=\d)\.\d+)?(?:(?<=[\d.])[eEdDqQ][-+]?\d+)?"


def widened(pattern: re.Pattern[str]) -> re.Pattern[str]:
    text = pattern.pattern
    if (span := _first_group(text)) is None:
        return pattern
    before, group, after = text[: span[0]], text[slice(*span)], text[span[1] :]
    has_label = re.search(r"[^\W\d_]", TOKEN.sub("", before))  # else asterisks may be decoration
    broken = f"{NOT_FINITE}|{ASTERISKS}" if has_label else NOT_FINITE
    try:
        return re.compile(f"{before}-??(?:{group}){REST}|{broken}{after}", pattern.flags)
    except re.error:  # a bracket in a verbose pattern's comment, for one
        return pattern


def _first_group(text: str) -> tuple[int, int] | None:
    """Where the inside of the first capturing group begins and ends."""
    start, depth = 0, 0
    for token in TOKEN.finditer(text):
        if not start:
            if token[0] == "(" or token[0].startswith("(?P"):
                start, depth = token.end(), 1
        elif token[0].startswith("("):
            depth += 1
        elif token[0] == ")" and not (depth := depth - 1):
            return start, token.start()
    return None
