"""The keys of a study file and the kinds of their values, as a JSON Schema.

A description is what a message says that the value must be. Whether the values go together is left
to the checks that `minimize` makes anyway.
"""

import sys
from typing import Any

from sdfl_dist.problem.calls.seeds import FEWEST_SEEDS

Schema = dict[str, Any]
LARGEST = sys.float_info.max  # TOML's whole numbers may be larger

EXAMPLE_VARIABLE = "{ start = 1.0, min = 0.1, max = 10 }"
EXAMPLE_CHOICES = '{ start = "fifo", choices = ["fifo", "lifo"] }'
EXAMPLE_OBJECTIVES = 'objectives = { cost = "min", wait = "min" }'
EXAMPLE_DATA = '[data]\nfile = "cases.csv"\nkey = "week"\nvalue = "cases"'
EXAMPLE_SIMULATOR = '[simulator]\ncommand = "./sim {rate} {seed}"'


def _kind(types: str, description: str, **rules: Any) -> Schema:
    return {"type": types.split(), "description": description, **rules}


def _table(types: str, description: str, keys: dict[str, Schema]) -> Schema:
    return _kind(types, description, properties=keys, additionalProperties=False)


def _whole(least: int) -> Schema:
    return _kind("integer", f"a whole number of at least {least}", minimum=least)


ANY: Schema = {}  # checked where it is used
NOT_BLANK = r"^[^\x00]*[^\s\x00][^\x00]*$"
TEXT = _kind("string", "some text, in quotes", pattern=NOT_BLANK)
FLAG = _kind("boolean", "true or false, without quotes")
NUMBER = _kind(
    "number",
    "a number, without quotes, and with a decimal point if it needs one",
    anyOf=[{"not": {"type": "integer"}}, {"minimum": -LARGEST, "maximum": LARGEST}],
)
STEP = _kind("number", "a number above 0", exclusiveMinimum=0, maximum=LARGEST)
TIME = _kind("number string", 'seconds above 0, or a time such as "30m" or "2h"')
EITHER_PLACE = {"timeout": TIME, "resources": ANY, "max_seed": _whole(FEWEST_SEEDS)}

VARIABLE = _table(
    "object number",
    f"a number that holds it fixed, or like {EXAMPLE_VARIABLE} or {EXAMPLE_CHOICES}",
    {"start": ANY, "min": NUMBER, "max": NUMBER, "integer": FLAG, "step": STEP, "choices": ANY},
) | {"if": {"required": ["choices"]}, "else": {"properties": {"start": NUMBER}}}

OF_COMMAND = (
    *("command", "shell", "inputs", "templates", "output", "pattern", "outputs"),
    *("scale", "decimal", "exit_codes"),
)
SIMULATOR = dict.fromkeys(OF_COMMAND, ANY) | {"python": TEXT, "args": ANY} | EITHER_PLACE

COLUMN = {"type": "string", "pattern": NOT_BLANK}
SIGMA = {"pattern": NOT_BLANK, "exclusiveMinimum": 0, "maximum": LARGEST}
DATA = {
    "file": TEXT,
    "sheet": TEXT,
    "key": _kind(
        "string array",
        "the name of a column, in quotes, or a list of names",
        pattern=NOT_BLANK,
        items=COLUMN,
    ),
    "interpolate": FLAG,
    "value": _kind(
        "string array",
        "the name of a column, in quotes, or a list of names",
        pattern=NOT_BLANK,
        items=COLUMN,
        minItems=1,
    ),
    "sigma": _kind(
        "string number array",
        "a column's name or a number above 0, or a list with one for each value",
        items={"type": ["string", "number"], **SIGMA},
        **SIGMA,
    ),
    "decimal": _kind("string", '"." or ","', enum=[".", ","]),
    "missing": _kind(
        "string number array",
        'what the file has for a gap, such as -9999 or "M", or a list of those',
        items={"type": ["string", "number"]},
    ),
}

TOP = {
    "goal": TEXT,
    "objective": TEXT
    | {"description": "one text, in quotes. Several are a tradeoff: " + EXAMPLE_OBJECTIVES},
    "objectives": _kind(
        "object",
        f"like {EXAMPLE_OBJECTIVES}",
        additionalProperties=_kind("string", '"min" or "max"'),
    ),
    "points": _whole(2),
    "constraints": _kind(
        "string array",
        'a list of texts, such as ["wait <= 5", "a + b <= 40"]',
        items={"type": "string"},
    ),
    "designs": _kind("string", 'the name of a file, such as "designs.csv"', pattern=NOT_BLANK),
    "replications": _whole(1),
    "tolerance": _kind("number", "a number of at least 0", minimum=0, maximum=LARGEST),
    "confidence": _kind(
        "number", "between 0.5 and 1, such as 0.95", exclusiveMinimum=0.5, exclusiveMaximum=1
    ),
    "reuse": _kind(
        "string array",
        'a list of run folders or tables of calls, such as ["first.run"]',
        pattern=NOT_BLANK,
        items=COLUMN,
    ),
    "confirm": FLAG,
    "budget": _whole(1),
    "max_time": TIME,
    "batch": _whole(1),
    "overlap": _kind(
        "integer string", 'a whole number of at least 0, or "free"', minimum=0, pattern="(?i)^free$"
    ),
    "seed": _whole(0),
    "method": _kind(
        "string object",
        '"adaptive" or "paper"',
        properties={"name": TEXT},
        additionalProperties=NUMBER,
    ),
    "step": STEP,
    "starts": _whole(1),
    "workers": _whole(0),
    "executor": _kind(
        "string",
        '"threads", "processes", or a function that makes one, such as "pool.py:make"',
        pattern=r"(?i)^\s*(threads|processes)\s*$|\S:.*\S",
    ),
    "address": TEXT,
    "lookahead": FLAG,
    "run_dir": TEXT,
    "progress": FLAG,
    "callback": TEXT,
    **EITHER_PLACE,
    "variables": _kind(
        "object",
        f"a table with a line for each, such as rate = {EXAMPLE_VARIABLE}",
        additionalProperties=VARIABLE,
        minProperties=1,
    ),
    "simulator": _table("object", "a table, under a line [simulator]", SIMULATOR),
    "data": _table("object", "a table, under a line [data]", DATA),
}
STUDY = _table("object", "a study", TOP)
PLACES = {"above the first [table]": TOP, "under [simulator]": SIMULATOR}
