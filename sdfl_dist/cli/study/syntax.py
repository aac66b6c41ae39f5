"""From text to tables, with a remedy for each of the usual slips in TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError

# The first that fits the line at fault is shown. `bare` is the line without its quoted texts.
SLIPS = (
    ("bare", r"[“”„‘’«»]", "Use straight quotation marks, \" or ', and not typographic ones."),
    ("bare", r"[^\S \t]|[\u200b\ufeff]", "It has an invisible character. Type its spaces anew."),
    ("bare", r"[−–—]\s*\d", "Write a minus sign as a plain -."),
    (
        "bare",
        r"=\s*[-+]?[\d.]+[, ']\d",
        "Write numbers with a decimal point and without separators: 1.5 and 10000, not 1,5 or "
        "10,000.",
    ),
    ("bare", r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "A decimal point needs a digit on both sides: 0.5."),
    ("bare", r"=\s*[-+]?0\d", "Leave out the leading zero."),
    ("bare", r"(?i)=\s*(true|false|yes|no)\b(?-i:(?<!true)(?<!false))", "Write true or false."),
    ("bare", r"(?i)=\s*(none|null|,|\}|$)", "To leave a value unset, leave its key out."),
    ("line", r'"[^"]*\\[^"]*"', "Put text that has a backslash in single quotes: 'cost = (\\S+)'."),
    ("bare", r"^[^=]*[^\x00-\x7f][^=]*=", 'Put a name with accents in quotes: "débit" = ...'),
    ("bare", r"^\s*\w+ +\w[\w ]*=", 'Put a name with spaces in quotes: "arrival rate" = ...'),
    ("bare", r"^\s*[\w\"]+\s*:|\{\s*[\w\"]+\s*:", "Write key = value, and not key: value."),
    ("bare", r"=\s*(?!true|false|inf)(\d*[^\W\deE_]|[./~])", 'Put text in quotes: "like this".'),
    ("bare", r"choices\s*=\s*[({]", 'Put a list in square brackets: ["fifo", "lifo"].'),
    (
        "bare",
        r"choices\s*=\s*\[([^\]]*,)?\s*(?!true|false|inf)[\d.]*[^\W\deE_]",
        'Put texts in quotes, and numbers without units: ["fifo", "lifo"] or [10e3, 22e3].',
    ),
    ("bare", r"\{[^}]*$|,\s*\}", "Keep { ... } on one line, with no comma before the }."),
)


class Decimal(float):
    """A float that remembers how it was written."""

    text: str


def parse_tables(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=_decimal)
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply to be a study file.") from None
    except ValueError as error:
        lines = text.rstrip().split("\n")
        cause, _, place = str(error).partition(" (at ")
        number = min(int(found[0]) if (found := re.search(r"\d+", place)) else 2**31, len(lines))
        line = lines[number - 1][:1000]
        raise InputError(
            f"{path}, line {number}: {line.strip()[:200]}\n{_remedy(line, cause)}"
        ) from None


def _decimal(text: str) -> Decimal:
    number = Decimal(text)
    number.text = text
    return number


def _remedy(line: str, cause: str) -> str:
    if re.search("overwrite|twice|Duplicate", cause):
        return "This sets something a second time. Keep one of the two."
    bare = re.sub(r"\"(?:\\.|[^\"\\])*\"|'[^']*'", '""', line).partition("#")[0].rstrip(" \t")
    forms = {"line": line, "bare": bare}
    remedies = (remedy for form, sign, remedy in SLIPS if re.search(sign, forms[form]))
    return next(remedies, f"This is not TOML ({cause}). Check its quotes, commas and brackets.")
