"""Whether every choice can reach the program as it is. All are known before the first call."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.simulators.external.placeholders import COARSE, Placeholders
from sdfl_dist.simulators.external.shell import HARMLESS, is_read_again, quoted_after, script_place
from sdfl_dist.simulators.external.templates import Template

NOT_IN_COMMANDS = re.compile("[\0\ud800-\udc7f\udd00-\udfff]")  # other surrogates stand for bytes


def check_choices(
    placeholders: Placeholders,
    words: Sequence[str],
    templates: Mapping[str, Template],
    output: str | None,
) -> None:
    if not placeholders.choices:
        return
    for place in range(len(words)):
        _check_word(placeholders, words, place)
    for name, template in templates.items():
        _check_template(placeholders, name, template)
    for match, choices, written in placeholders.written_choices(output or ""):
        for index, word in enumerate(written):
            if os.path.isabs(word) or ".." in word.split(os.sep) or "\0" in word:
                raise InputError(
                    f"output has {match[0]}, whose choice {choices.shown(index)} leads out of the "
                    "call's own folder. Give output a name without that placeholder."
                )
    texts = [*words, *(template.text for template in templates.values())]
    found = {each[0][0]: each for text in texts for each in placeholders.written_choices(text)}
    for match, choices, written in found.values():
        _check_precision(match, choices, written)


def _check_word(placeholders: Placeholders, words: Sequence[str], place: int) -> None:
    is_script, is_relayed = place == script_place(words), is_read_again(words, place)
    for match, choices, written in placeholders.written_choices(words[place]):
        before = placeholders.before(match)
        for index, word in enumerate(written):
            if not isinstance(choices.at(index), str) or HARMLESS.fullmatch(word):
                continue
            subject = f"The choice {choices.shown(index)} of {match['name']}"
            if NOT_IN_COMMANDS.search(word):
                raise InputError(f"{subject} has a character that no command can hold. Remove it.")
            if is_relayed or (is_script and quoted_after(before, word) is None):
                remedy = (
                    "Pass it in a template, or give choices of letters, digits and _ . / - alone."
                    if is_relayed
                    else f'Begin the script with chosen={match[0]}; and write "$chosen" there, or '
                    "give choices of letters, digits and _ . / - alone."
                )
                raise InputError(
                    f"{subject} cannot be quoted where the command has {match[0]}, so a shell "
                    f"might run it as code. {remedy}"
                )


def _check_template(placeholders: Placeholders, name: str, template: Template) -> None:
    for match, choices, written in placeholders.written_choices(template.text):
        for index, word in enumerate(written):
            subject = f"The choice {choices.shown(index)} of {match['name']}"
            if match["width"] and len(word) > int(match["width"]):
                raise InputError(f"{subject} is wider than {match[0]} in {name}. Widen the field.")
            try:
                word.encode(template.encoding)
            except UnicodeEncodeError:
                raise InputError(
                    f"{subject} cannot be written in the encoding of the template {name}, which "
                    f"was read as {template.encoding}. Save the template as UTF-8."
                ) from None


def _check_precision(match: re.Match[str], choices: Choices, written: list[str]) -> None:
    counts = Counter(written)
    misses = [index for index, word in enumerate(written) if counts[word] > 1]
    if choices.is_ordered and len(written) > 1:
        numbers = np.array(choices.values, float)
        with np.errstate(invalid="ignore"):  # a choice may be infinite
            gaps = np.diff(np.sort(numbers), prepend=-np.inf, append=np.inf)
            room = np.fmin(gaps[:-1], gaps[1:])[numbers.argsort().argsort()]
            errors = np.abs(np.array(list(map(float, written))) - numbers)
        misses = np.flatnonzero(errors > COARSE * room).tolist()
    for index in misses[:1]:
        warn(
            f"{match[0]} is too coarse for {match['name']}: it writes {choices.shown(index)} as "
            f"{written[index].strip()}, so the program does not run the choices that are reported. "
            "Give it more digits, or no format.",
            bears_on_answer=True,
        )
