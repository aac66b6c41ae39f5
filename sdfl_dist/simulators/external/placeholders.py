"""`{rate}` and `{rate:10.4f}` in commands and templates. All other braces are the user's own."""

import difflib
import os
import re
import shlex
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.domain.choices import Choices, is_plain, is_quantity, values_by_name
from sdfl_dist.simulators.external.shell import quoted_after
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.paths import for_system

SEED = "seed"
COARSE = 0.1  # of the first step; a format that moves a value this far misleads the search
# Narrower than Python's formats, so that `{rate: 5}` in a deck is left alone.
FORMAT = r"[<>^]?(?:\+| (?=[\d.]*[a-zA-Z]))?#?0?(?P<width>\d{0,3})(?:\.\d{1,3})?[deEfFgG]?"
OTHER_BRACES = re.compile(r"(\$?\{\s*([^\W\d][^{}:\n\"']{0,60}?)\s*(?::[^{}\n]{0,20})?\})")
TYPO = 0.75  # difflib's likeness, above which a word in braces was probably meant to be a name

Values = dict[str, Any]  # numbers, and choices: texts, bools and None too


class TooWide(Exception):
    """A value would shift the columns of a fixed-width deck."""


class Placeholders:
    def __init__(
        self,
        names: Sequence[str],
        integer: Sequence[bool],
        choices: Mapping[str, Choices] | None = None,
    ) -> None:
        if SEED in names:
            raise InputError("A variable is named seed, but {seed} is the call's seed. Rename it.")
        self._integer = dict(zip(names, integer, strict=True))
        self.choices = {name: _as_words(name, own) for name, own in (choices or {}).items()}
        # An accent may be a character of its own, as in text that macOS has handled.
        spellings = {unicodedata.normalize(form, n): n for n in names for form in ("NFC", "NFD")}
        spellings |= {name: name for name in [*names, SEED]}
        self._names = spellings | {for_system(text): name for text, name in spellings.items()}
        known = "|".join(map(re.escape, self._names))
        listed = (re.escape(text) for text, name in self._names.items() if name in self.choices)
        name = f"(?P<name>(?P<choice>{'|'.join(listed) or '(?!)'})|{known})"
        # `${rate}` belongs to a shell, and the format s to choices alone.
        self._ours = re.compile(rf"(?<!\$)\{{{name}(?::(?P<format>{FORMAT}(?(choice)s?)))?\}}")

    def values(self, point: Floats, seed: int) -> Values:
        return values_by_name(self._integer, self.choices, point) | {SEED: seed}

    def fill(
        self, text: str, values: Values, fixed_width: bool = False, is_script: bool = False
    ) -> str:
        """In one pass, so that braces in a choice's text stay as they are."""

        def written(match: re.Match[str]) -> str:
            value, form = values[self._names[match["name"]]], match["format"] or ""
            word = _written_choice(value, form) if match["choice"] else _written(value, form)
            if is_script and isinstance(value, str):
                quoted = quoted_after(self.before(match), word)
                assert quoted is not None  # as `check_choices` has made sure
                word = quoted
            if fixed_width and match["width"] and len(word) > int(match["width"]):
                raise TooWide(f"{word} is wider than {match[0]}. Widen it, or tighten the bounds.")
            return word

        return self._ours.sub(written, text)

    def before(self, match: re.Match[str]) -> str:
        """The text up to a placeholder, with a plain word for each earlier one."""
        return self._ours.sub("0", match.string[: match.start()])

    def written_choices(self, text: str) -> Iterator[tuple[re.Match[str], Choices, list[str]]]:
        """Each placeholder of a variable with choices, with what it writes for each of them."""
        for match in (match for match in self._ours.finditer(text) if match["choice"]):
            choices, words = self.choices[self._names[match["name"]]], []
            for index, value in enumerate(choices.values):
                try:
                    words.append(_written_choice(value, match["format"] or ""))
                except (ValueError, TypeError):
                    example = "10.4f" if choices.is_ordered else ">8"
                    raise InputError(
                        f"The format in {match[0]} does not suit the choice {choices.shown(index)}."
                        f" Use one such as {{{match['name']}:{example}}}, or none."
                    ) from None
            yield match, choices, words

    def used_in(self, text: str) -> set[str]:
        return {self._names[match["name"]] for match in self._ours.finditer(text)}

    def split(self, line: str) -> list[str]:
        """Into words as a shell would, but a placeholder stays whole whatever its name holds."""
        ours = (match[0] for match in self._ours.finditer(line))
        try:
            words = shlex.split(self._ours.sub("\0", line))
        except ValueError as error:
            raise InputError(
                f"command cannot be split into words: {str(error).lower()}. Close each quotation "
                "mark, or give the command as a list of words."
            ) from None
        return [re.sub("\0", lambda _: next(ours), word) for word in words]

    def check(self, texts: Sequence[str]) -> None:
        """Every variable must reach the program, in a format that suits it."""
        for match in (match for text in texts for match in self._ours.finditer(text)):
            if match["choice"]:
                continue
            whole = self._integer.get(self._names[match["name"]], True)
            try:
                format(1 if whole else 1.0, match["format"] or "")
            except ValueError:
                kind, example = ("an integer", "6d") if whole else ("not an integer", "10.4f")
                raise InputError(
                    f"The format in {match[0]} does not suit {match['name']}, which is {kind}. "
                    f"Use one such as {{{match['name']}:{example}}}."
                ) from None
        used = set().union(*map(self.used_in, texts))
        rest = (self._ours.sub("", text) for text in texts)
        others = {
            word.lower(): whole for text in rest for whole, word in OTHER_BRACES.findall(text)
        }
        for name in (name for name in [*self._integer, SEED] if name not in used):
            near = difflib.get_close_matches(name.lower(), others, 1, TYPO if name == SEED else 0.5)
            typo = f" Is {others[near[0]]} meant to be {{{name}}}?" if near else ""
            if name != SEED:
                raise InputError(self._unused(name, typo, sorted(others.values())))
            if typo:
                warn(f"The program is not given its seed.{typo}", bears_on_answer=True)

    def check_widths(self, templates: Sequence[str], max_seed: int) -> None:
        digits = len(str(max_seed))
        for match in (match for text in templates for match in self._ours.finditer(text)):
            if match["name"] == SEED and (width := int(match["width"] or digits)) < digits:
                raise InputError(
                    f"A seed has up to {digits} digits, and does not fit {match[0]}. Widen the "
                    f"field, or set max_seed={10**width - 1}."
                )

    def check_precision(self, texts: Sequence[str], start: Floats, step: Floats) -> None:
        places = {name: i for i, (name, whole) in enumerate(self._integer.items()) if not whole}
        formats = {m[0]: m for text in texts for m in self._ours.finditer(text) if m["format"]}
        for match in formats.values():
            if (i := places.get(name := self._names[match["name"]])) is None or not step[i] > 0:
                continue
            near = (start[i] + step[i] * np.linspace(0, 1, 14)).tolist()
            worst = max(near, key=lambda v: abs(float(format(v, match["format"])) - v))
            if abs(float(written := format(worst, match["format"])) - worst) > COARSE * step[i]:
                warn(
                    f"{match[0]} is too coarse for {name}: it writes {worst:.6g} as "
                    f"{written.strip()}, so the program does not run the points that are reported. "
                    "Give it more digits or the format e, or make the variable an integer.",
                    bears_on_answer=True,
                )

    def _unused(self, name: str, typo: str, others: list[str]) -> str:
        remedy = (
            f"Write {{{name}}} where its value belongs, list the file that has it under templates, "
            "or remove the variable."
        )
        if name == "x[0]" and others:
            remedy = f"To use {others[0]}, give a variable that name."
        elif not typo and others:
            remedy += f" These name no variable and are left as they are: {' '.join(others[:5])}"
        return f"The variable {name} is in neither the command nor a template.{typo} {remedy}"


def _as_words(name: str, choices: Choices) -> Choices:
    """A path is its text."""
    values = [os.fsdecode(v) if isinstance(v, os.PathLike) else v for v in choices.values]
    for index in (index for index, value in enumerate(values) if not is_plain(value)):
        raise InputError(
            f"{name} has the choice {choices.shown(index)}, a {type(values[index]).__name__}, "
            "which cannot be written into a command or a template. Give texts or numbers."
        )
    return Choices(tuple(values))


def _written_choice(value: Any, form: str) -> str:
    """True and None are words, but `{flag:d}` writes 1. `{size:d}` writes 1e3 as 1000."""
    if not is_quantity(value):
        return format(value if form.endswith(tuple("deEfFgG")) else str(value), form)
    return _written(int(value) if form.endswith("d") and value % 1 == 0 else value, form)


def _written(value: float | int, form: str) -> str:
    """Exactly, and as every reader takes it, unless the format asks for a notation of its own.

    Option parsers take -4e-06 for an option. To YAML, 1e-05 is text, and Fortran's F format
    shifts a number that has no point.
    """
    word = format(value, form)
    if "e" not in word or re.search(r"[.a-zA-Z]", form):
        return word
    exact = np.format_float_scientific(value, unique=True, trim="0")
    full = np.format_float_positional(value, unique=True, trim="0")
    width = int(re.sub(r"\D", "", form) or 0)
    if value < 0 and len(full) <= (width or len(full)):
        exact = full
    signed = f"+{exact}" if value > 0 and "+" in form else exact
    return format(signed, f"{form[0] if form[:1] in tuple('<^') else '>'}{width or ''}")
