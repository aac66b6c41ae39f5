"""One table of a study file: its values, and errors that name their lines."""

import difflib
import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from sdfl_dist.cli.study.file import Decimal
from sdfl_dist.cli.study.schema import PLACES, STUDY, TIME
from sdfl_dist.errors import InputError
from sdfl_dist.utils.checks import is_number
from sdfl_dist.utils.durations import read_duration

# What other tools, and the Python interface, call the same things.
SYNONYMS = {
    "seed": "rng random_seed",
    "budget": "maxfev max_calls calls evaluations trials",
    "batch": "batch_size batchsize popsize population round",
    "overlap": "async asynchronous",
    "goal": "direction sense mode",
    "objective": "minimize minimise maximize maximise cost metric",
    "constraints": "subject_to st limits",
    "variables": "parameters params vars",
    "start": "x0 init initial value default",
    "min": "lower low lb minimum bounds range",
    "max": "upper high ub maximum",
    "integer": "int integrality type",
    "choices": "choice options values levels categories alternatives",
    "starts": "n_starts num_starts restarts multistart",
    "command": "cmd program executable",
    "python": "fun function",
    "pattern": "regex",
    "exit_codes": "returncodes return_codes allowed_return_codes ok_codes",
    "missing": "na na_values nodata fill_value missing_value missing_values",
    "workers": "jobs n_jobs cores cpus",
}


class Table:
    def __init__(self, path: Path, text: str, entries: dict[str, Any], trail: tuple[str, ...] = ()):
        self.path, self._text, self.entries, self._trail = path, text, entries, trail

    def error(self, key: str | None, message: str) -> InputError:
        return InputError(f"{self.path}{self._line(key)}: {message}")

    @contextmanager
    def blamed(self, key: str | None = None) -> Iterator[None]:
        """Adds the place to errors that know nothing of files."""
        try:
            yield
        except InputError as error:
            first = str(error).partition(" ")[0]
            raise self.error(first if first in self.entries else key, str(error)) from None

    def check(self) -> None:
        """The whole study, against its schema."""
        faults = Draft202012Validator(STUDY).iter_errors(self.entries)
        if fault := min(faults, key=lambda each: len(each.absolute_path), default=None):
            raise self._explained(fault)

    def _explained(self, fault: ValidationError) -> InputError:
        trail = [key for key in fault.absolute_path if isinstance(key, str)]
        if fault.validator == "additionalProperties":
            return reduce(Table.table, trail, self).unknown(fault.schema["properties"])
        schema = STUDY
        for key in trail:
            schema = schema.get("properties", {}).get(key, schema.get("additionalProperties"))
        wanted = fault.schema.get("description") or schema["description"]
        return reduce(Table.table, trail[:-1], self).refusal(trail[-1], wanted)

    def unknown(self, keys: Collection[str]) -> InputError:
        """About its first key that is not among these."""
        key = next(key for key in self.entries if key not in keys)
        word = key.lower().replace("-", "_")
        near = [known for known in keys if word in SYNONYMS.get(known, "").split()]
        near += difflib.get_close_matches(word, keys, 1, 0.7)
        remedy = f"Is it meant to be {near[0]}?" if near else f"Use {', '.join(keys)}."
        if place := next((place for place, own in PLACES.items() if key in own), None):
            remedy = f"It belongs {place}."
        inside = f" in {'.'.join(self._trail)}" if self._trail else ""
        return self.error(key, f"unknown key {key!r}{inside}. {remedy}")

    def table(self, key: str, example: str = "") -> "Table":
        if key not in self.entries:
            raise self.error(None, f"there is no [{key}]. Add, for example:\n{example}")
        return Table(self.path, self._text, self.entries[key], (*self._trail, key))

    def get(self, key: str, default: Any = None) -> Any:
        return plain(self.entries.get(key, default))

    def whole(self, key: str) -> int | None:
        value = self.entries.get(key)
        if isinstance(value, Decimal) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value.text):
            options = f"{value.text.replace('.', '')} or {int(value)}"
            raise self.error(key, f"{key} is {value.text}. Write {options}, whichever is meant.")
        return None if value is None else int(value)

    def seconds(self, key: str) -> float | None:
        value = self.get(key)
        seconds = read_duration(value) if isinstance(value, str) else value
        if value is not None and not (is_number(seconds) and seconds and seconds > 0):
            raise self.refusal(key, TIME["description"])
        return seconds

    def refusal(self, key: str, wanted: str) -> InputError:
        shown = json.dumps(self.entries[key], default=str, ensure_ascii=False)[:80]
        owner = f" of {self._trail[1]}" if len(self._trail) > 1 else ""
        return self.error(key, f"{key}{owner} is {shown}, but must be {wanted}.")

    def _line(self, key: str | None) -> str:
        """TOML's reader keeps no positions, so each name is looked for after the one before."""
        text, position = re.sub(r"(?m)^[ \t]*#.*", "", self._text), -1
        for name in self._trail if key is None else (*self._trail, key):
            as_key = rf"(?m)(?:^|[\[{{,.])[ \t]*([\"']?{re.escape(str(name))}[\"']?)[ \t]*[=.\]]"
            if found := re.compile(as_key).search(text, max(position, 0)):
                position = found.end(1)
        return f", line {text.count(chr(10), 0, position) + 1}" if position >= 0 else ""


def plain(value: Any) -> Any:
    """With ordinary floats, fit to hand to the user's code."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return float(value) if isinstance(value, Decimal) else value
