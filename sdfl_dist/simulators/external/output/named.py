"""Reads all that a program gave: its value, an output for each pattern, JSON, or a table."""

import json
import math
import re
from typing import BinaryIO

import numpy as np

from sdfl_dist.problem.goals.target import Target
from sdfl_dist.simulators.calls import Outcome, Outputs, failed
from sdfl_dist.simulators.external.output.notation import Notation
from sdfl_dist.simulators.external.output.value import BLOCK, NO_VALUE, ValueReader, read_tail
from sdfl_dist.simulators.matching import read_like
from sdfl_dist.simulators.outputs import Entries, Needs, read_named
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE

OPENING = re.compile(r"(?m)^[ \t\ufeff]*(?=\{)")
MOST_OPENINGS = 200  # lines, from the end, at which an object on several lines may begin
# As C and Fortran print them. The texts come first, so that nothing inside one is touched.
LOOSE_NUMBER = re.compile(
    r'"(?:\\.|[^"\\])*+"|(?P<sign>[-+]?)(?:(?P<word>nan|inf(?:inity)?)\b|'
    r"(?P<digits>\d+\.?\d*|\.\d+)(?:[ed](?P<power>[-+]?\d+))?)",
    re.IGNORECASE,
)
TWO_VALUES = (
    "The program printed both a plain number and a JSON object, and the number was taken for its "
    "value. To optimise an entry of the object, name it as the objective."
)


class OutputReader:
    def __init__(
        self, patterns: dict[str, re.Pattern[str]], notation: Notation, needs: Needs
    ) -> None:
        self._readers = {name: ValueReader(each, notation) for name, each in patterns.items()}
        self._plain, self._needs = ValueReader(None, notation), needs
        self._decimal = notation.decimal

    def read(self, file: BinaryIO, source: str) -> Outcome:
        target = self._needs.target
        if target and self._readers.keys().isdisjoint(target.names):
            outcome = self._for_target(target, file, source)
            if outcome.outputs and self._readers:  # further outputs, as for a constraint
                both = _together(outcome.outputs, self._by_patterns(file, source))
                outcome = both._replace(caution=outcome.caution or both.caution)
        elif list(self._readers) == [VALUE]:
            outcome = self._readers[VALUE].read(file, source)
        else:
            outcome = (self._by_patterns if self._readers else self._unaided)(file, source)
        return self._needs.check(outcome)

    def _by_patterns(self, file: BinaryIO, source: str) -> Outcome:
        each = {name: reader.read(file, source) for name, reader in self._readers.items()}
        units = {name: got.units[VALUE] for name, got in each.items() if got.units}
        outputs = Outputs(tuple(each), np.array([got.value for got in each.values()]))
        outcome = Outcome(math.nan, units=units or None, outputs=outputs)
        faults = [(name, got.failure) for name, got in each.items() if got.failure]
        for name, failure in faults:
            if name in self._needs.outputs or (len(faults) == len(each) and not self._needs.target):
                reason = f"{failure.reason} for {name}"
                return outcome._replace(failure=failure._replace(reason=reason))
        if faults:
            name, failure = faults[0]
            outcome = outcome._replace(caution=f"A call {failure.reason} for the output {name}.")
        return outcome

    def _for_target(self, target: Target, file: BinaryIO, source: str) -> Outcome:
        data, given = self._needs.data, _last_object(file)
        if given is None and data:
            file.seek(0)
            return data.read_output(file, source, self._decimal)
        numbers = _last_numbers(file, target.values.size, self._decimal) if given is None else None
        if numbers is not None and numbers.size == target.values.size and len(target.parts) == 1:
            numbers = numbers.reshape(*target.parts.values())
        return read_like(target, data, numbers if given is None else given)

    def _unaided(self, file: BinaryIO, source: str) -> Outcome:
        entries, needs = _last_object(file), self._needs
        if entries is not None and not (needs.takes_only_output or VALUE in needs.outputs):
            return read_named(entries)
        plain = self._plain.read(file, source)
        has_no_number = plain.failure and plain.failure.reason == NO_VALUE
        if entries is not None and has_no_number:
            return read_named(entries)
        if has_no_number and set(needs.outputs) - {VALUE}:
            return failed(
                "gave no outputs",
                f'The last line of {source} is not a JSON object, such as {{"cost": 1.5}}. Print '
                "one, or give a pattern for each name under outputs.",
            )
        if entries is None or plain.failure or not (named := read_named(entries)).outputs:
            return plain
        outputs = _together(Outputs((VALUE,), np.array([plain.value])), named).outputs
        return plain._replace(outputs=outputs, caution=TWO_VALUES * needs.takes_only_output)


def _together(first: Outputs, more: Outcome) -> Outcome:
    names, values = more.outputs or ((), np.empty(0))
    new = [k for k, name in enumerate(names) if name not in first.names]
    together = first.names + tuple(names[k] for k in new), np.append(first.values, values[new])
    return more._replace(outputs=Outputs(*together))


def _last_object(file: BinaryIO) -> Entries | None:
    """The JSON object with which the output ends, on one line or on several."""
    if not read_tail(file, 4096).endswith("}"):
        return None
    text = read_tail(file, BLOCK)
    for opening in reversed([*OPENING.finditer(text)][-MOST_OPENINGS:]):
        candidate = text[opening.end() :]
        if candidate.count("{") < candidate.count("}") and "\n" in candidate:
            continue
        try:
            return Entries(
                json.loads(LOOSE_NUMBER.sub(_strict, candidate), object_pairs_hook=Entries)
            )
        except (ValueError, RecursionError):
            if "\n" not in candidate or opening.end() == opening.start():
                return None
    return None


def _last_numbers(file: BinaryIO, count: int, decimal: str | None) -> Floats:
    """Those of the last line if it has `count`, or else of all the closing lines of numbers."""
    found = list[list[float]]()
    for line in reversed(read_tail(file, BLOCK + 100 * count).split("\n")):
        line = line.replace(",", ".") if decimal == "," else line
        words = re.sub(r"[][,;]", " ", re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", line)).split()
        try:
            found.append(list(map(float, words)))
        except ValueError:
            break
        if len(found[0]) == count:
            break
    return np.array([number for line in reversed(found) for number in line])


def _strict(match: re.Match[str]) -> str:
    if match["sign"] is None:
        return match[0]
    text = match["word"] or f"{match['digits']}e{match['power'] or 0}"
    return json.dumps(float(match["sign"] + text))
