"""A study's [data] table and the file that it names, as the observations of a calibration."""

import dataclasses
import math
import os
import re
from itertools import islice
from pathlib import Path

import numpy as np

from sdfl_dist.cli.study.data_file import read_file
from sdfl_dist.cli.study.data_keys import labels_of, order_of
from sdfl_dist.cli.study.schema import DATA, EXAMPLE_DATA
from sdfl_dist.cli.study.tables import Table
from sdfl_dist.errors import InputError
from sdfl_dist.labels.dates import ISO
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import COMPACT_DATE, PLAIN_NUMBER, Keys, folded, read_keys
from sdfl_dist.labels.numbers import MISSING, SET_DECIMAL, decimal_mark, is_numeric, number
from sdfl_dist.problem.goals.target import MOST_OBSERVATIONS
from sdfl_dist.problem.goals.target_arguments import ZERO_COUNTS
from sdfl_dist.simulators.tables.data import Data
from sdfl_dist.simulators.tables.header import find_header
from sdfl_dist.simulators.tables.keys import time_of
from sdfl_dist.simulators.tables.rows import (
    BLANK,
    NOT_A_ROW,
    WIDE,
    Header,
    Row,
    whole_rows,
)
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.paths import for_system

LAST_HEADER = 10_000  # the line by which a header must have come

TOTAL = re.compile(r"(?i)(?:grand |sub)?(?:totaa?l[es]?|sum|s[ou]mm?[ae]|(?:ins)?gesamt|average)\b")
READING = re.compile(r"[^\w(\[]*\d(?!/[^\d])")  # such as <5, but not 1/s or (1000 t)
OR_MISSING = "Write one, or NA if there is none, or give this text as missing under [data]."


def read_data(top: Table, folder: Path) -> Data:
    table = top.table("data", EXAMPLE_DATA)
    if not (file := table.get("file")) or "value" not in table.entries:
        raise table.error(None, f"[data] needs a file and a value, for example:\n{EXAMPLE_DATA}")
    key = table.get("key", [])
    keys = key if isinstance(key, list) else [key]
    if table.get("interpolate") and not keys:
        raise table.error("interpolate", 'interpolate needs a key, such as key = "minute".')
    columns, sigmas = _read_columns(table, keys)
    names = [*dict.fromkeys([*columns, *(each for each in sigmas if isinstance(each, str)), *keys])]
    missing = table.get("missing", [])
    codes = missing if isinstance(missing, list) else [missing]
    path = folder / os.path.expanduser(for_system(file))
    try:
        lines, mark = read_file(table, path, names)
        data = _read_table(lines, names, columns, keys, sigmas, table.get("decimal", mark), codes)
    except Fault as fault:
        raise InputError(fault.told(file)) from None
    if table.get("interpolate") and (
        others := [key[-1] for key in data.parts if time_of(key[-1]) is None]
    ):
        remedy = "Put the key of the times last."
        if len(others) < len(data.parts):
            remedy = f"Mend {shown(others[0])} in {file}."
        words = f"interpolate needs numbers or dates under {shown(keys[-1])}. {remedy}"
        raise table.error("interpolate", words)
    return dataclasses.replace(data, interpolates=bool(table.get("interpolate")))


def _read_columns(table: Table, keys: list[str]) -> tuple[list[str], list[str | float]]:
    value, sigma = table.entries["value"], table.entries.get("sigma")
    columns = value if isinstance(value, list) else [value]
    if len({*columns, *keys}) < len(columns) + len(keys):
        raise table.refusal("value", "columns that differ from each other and from the key")
    if sigma is None:
        return columns, []
    sigmas = sigma if isinstance(sigma, list) else [sigma] * len(columns)
    if len(sigmas) != len(columns):
        raise table.refusal("sigma", DATA["sigma"]["description"])
    return columns, sigmas


def _read_table(
    lines: list[str],
    names: list[str],
    columns: list[str],
    keys: list[str],
    sigmas: list[str | float],
    decimal: str | None,
    codes: list[str | float],
) -> Data:
    header = find_header(lines[:LAST_HEADER], names, columns, earliest=True)
    place = dict(zip(names, header.places, strict=True))
    rows = _read_rows(lines, header, len(columns))
    _blank_out(codes, rows, [place[name] for name in names if name not in keys], decimal)
    rows = rows[_has_units(rows, [place[name] for name in columns], [place[key] for key in keys]) :]
    # Semicolons and tabs come from spreadsheets, in which 1.234 may be over a thousand.
    cells = ((row.line, row.cells[k]) for row in rows for k in header.places)
    is_point_usual = header.separator in (",", BLANK, WIDE)
    mark = decimal or decimal_mark(cells, is_point_usual, SET_DECIMAL.format("[data]"))
    target = np.array([_read_column(rows, name, place[name], mark) for name in columns])
    for name, values in zip(columns, target, strict=True):
        if np.isnan(values).all():
            raise _fault(f"there are no numbers under {shown(name)}. Add the data.", header.line)
    found = [_read_keys(rows, place[key], mark) for key in keys]
    found = found or [Keys([str(k + 1) for k in range(len(rows))])]
    parts = list(zip(*(each.texts for each in found), strict=True))
    _refuse_totals(rows, [", ".join(key) for key in parts], target)
    order = order_of(rows, header, parts, target, keys)
    sigma = None
    if sigmas:
        each = [_read_sigma(rows, s, place, mark, t) for s, t in zip(sigmas, target, strict=True)]
        sigma = np.array(each)[:, order].ravel()
    parts = [parts[k] for k in order]
    zones = frozenset[bool]().union(*(k.zones for k in found))
    labels, values = labels_of(parts), target[:, order].ravel()
    outputs = tuple(f"{name}[{each}]" for name in columns for each in labels)
    keyed = tuple(keys), labels, tuple(parts), zones
    return Data(outputs, values, sigma, tuple(columns), *keyed, order != sorted(order))


def _read_rows(lines: list[str], header: Header, columns: int) -> list[Row]:
    most = MOST_OBSERVATIONS // columns
    rows = [*islice(whole_rows(lines, header, "Write NA where a value is missing."), most + 1)]
    if len(rows) > most:
        words = f"there are more than {MOST_OBSERVATIONS:,} observations, the most for a fit."
        raise _fault(f"{words} Thin them out, or sum them over longer periods.", rows[-1].line)
    return rows


def _has_units(rows: list[Row], values: list[int], keys: list[int]) -> bool:
    """In its first row, which then has words where the others have numbers."""
    if len(rows) < 2:
        return False
    first, second = (row.cells for row in rows[:2])
    words = [first[k] for k in values if not is_numeric(first[k]) and not READING.match(first[k])]
    has_number = any(READING.match(first[k]) for k in (*values, *keys))
    is_set_off = any(not first[k][:1].isalnum() or READING.match(second[k]) for k in keys)
    return bool(words) and not has_number and (is_set_off or not keys)


def _blank_out(
    codes: list[str | float], rows: list[Row], places: list[int], decimal: str | None
) -> None:
    """Ahead of the decimal mark, since a code may have another than the readings."""
    texts = {folded(code) for code in codes if isinstance(code, str)}
    numbers = {number(code, ".") if isinstance(code, str) else code for code in codes} - {None}
    for row in rows if codes else ():
        for k in places:
            readings = {number(row.cells[k], mark) for mark in decimal or ".,"}
            if folded(row.cells[k]) in texts or not readings.isdisjoint(numbers):
                row.cells[k] = ""


def _read_column(rows: list[Row], name: str, place: int, mark: str) -> Floats:
    values = [number(row.cells[place], mark) for row in rows]
    for (line, cells), value in zip(rows, values, strict=True):
        if value is None or math.isinf(value):
            words = f"is not a finite number. {OR_MISSING} {NOT_A_ROW}"
            if value is None and is_numeric(cells[place]):
                words = f'does not fit decimal = "{mark}". Change one of the two.'
            raise _fault(f"{shown(cells[place])} under {shown(name)} {words}", line)
    return np.array(values)


def _read_sigma(
    rows: list[Row], sigma: str | float, place: dict[str, int], mark: str, target: Floats
) -> Floats:
    if not isinstance(sigma, str):
        return np.where(np.isnan(target), math.nan, float(sigma))
    values = _read_column(rows, sigma, place[sigma], mark)
    for k in np.flatnonzero(~np.isnan(target) & ~(values > 0)):
        remedy = "Give the observation's standard error, or leave the observation out."
        remedy = ZERO_COUNTS if values[k] == 0 == target[k] else remedy
        words = f"{shown(rows[k].cells[place[sigma]])} under {shown(sigma)} is not above 0."
        raise _fault(f"{words} {remedy}", rows[k].line)
    return np.where(np.isnan(target), math.nan, values)


def _read_keys(rows: list[Row], place: int, mark: str) -> Keys:
    cells = [row.cells[place] for row in rows]
    dated = all(map(COMPACT_DATE.fullmatch, filter(None, cells)))
    keys = read_keys(cells, [row.line for row in rows], mark, dated)
    if any(map(PLAIN_NUMBER.fullmatch, keys.texts)):  # among texts, NA may be North America
        return keys._replace(texts=["" if MISSING.fullmatch(key) else key for key in keys.texts])
    return keys


def _refuse_totals(rows: list[Row], keys: list[str], target: Floats) -> None:
    """It takes two signs of three, since a statistic may well be called total."""
    texts = [key for key in keys if not (PLAIN_NUMBER.fullmatch(key) or ISO.fullmatch(key))]
    with np.errstate(over="ignore", invalid="ignore"):
        halves = np.nansum(target, axis=1, keepdims=True) / 2
        is_sum = (np.isclose(target, halves, 1e-3, 0) & (halves != 0)).any(axis=0)
    for row, key, sums in zip(rows, keys, is_sum, strict=True):
        signs = bool(sums), texts == [key], any(map(TOTAL.match, row.cells))
        if sum(signs) > 1 and len(rows) > 2:
            raise _fault("this is a row of totals. Delete it, or put # before it.", row.line)


def _fault(words: str, line: int = 0) -> Fault:
    return Fault("", words, line)  # only a call's failures are counted by their reason
