"""A program's rows for the data's keys: by several columns, and between two times if need be."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdfl_dist.labels.dates import ISO
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import PLAIN_NUMBER, Keys, read_keys, undo_rounding
from sdfl_dist.labels.matching import Match
from sdfl_dist.utils.text import counted, listed

Key = tuple[str, ...]  # a part for each key column


class Source(NamedTuple):
    """Of an observation: the rows before and after it, and its share of the way between them."""

    before: int = -1
    after: int = -1
    share: float = 0.0


def time_of(part: str) -> float | None:
    """Of a number, or of a date."""
    if PLAIN_NUMBER.fullmatch(part):
        return float(part)
    if ISO.fullmatch(part):
        with suppress(ValueError):  # such as 30 February
            return float(np.datetime64(part, "us").astype(int)) / 1e6
    return None


def find_sources(
    wanted: Sequence[Key],
    needed: Collection[Key],
    zones: frozenset[bool],
    cells: Sequence[Key],
    name: str,
    mark: str,
    interpolates: bool,
) -> tuple[list[Source], str]:
    """Also a caution. A `Fault` has the number of a row for its line."""
    columns = [
        _column([key[k] for key in wanted], [row[k] for row in cells], mark)
        for k in range(len(wanted[0]))
    ]
    rows: dict[Key, int] = {}
    for k, key in enumerate(zip(*(each.texts for each in columns), strict=True)):
        if rows.setdefault(key, k) != k and key in needed:
            words = (
                f"{name} {shown(', '.join(cells[k]))} comes a second time. Give one row for each."
            )
            raise Fault("gave a key twice", words, k + 1)
    times = _times_by_group(rows) if interpolates else {}
    sources = [
        Source(rows[key], rows[key]) if key in rows else _between(times.get(key[:-1]), key[-1])
        for key in wanted
    ]
    pairs = zip(wanted, sources, strict=True)
    if lacking := {
        shown(", ".join(key)): key for key, s in pairs if s.before < 0 and key in needed
    }:
        ends = " to ".join(shown(", ".join(row)) for row in (*cells[:1], *cells[-1:]))
        words = (
            f"there is no row for {name} {listed([*lacking], 4)}, which the data have. The table "
            f"has {counted(len(cells), 'row')}{f', from {ends}' if ends else ''}."
        )
        known = _times_by_group(rows)
        if not interpolates and all(
            _between(known.get(k[:-1]), k[-1]).before >= 0 for k in lacking.values()
        ):
            words += " To take values between its rows, set interpolate = true under [data]."
        if interpolates:
            words += " interpolate needs a row before and a row after each observation."
        raise Fault("gave no row for an observation", words)
    theirs = frozenset[bool]().union(*(each.zones for each in columns))
    return sources, Match([], [], (zones, theirs)).caution("the data", "the simulator")


def _column(wanted: list[str], cells: list[str], mark: str) -> Keys:
    keys = read_keys(cells, range(1, len(cells) + 1), mark, dated=bool(ISO.fullmatch(wanted[0])))
    return keys._replace(texts=undo_rounding(keys.texts, list(dict.fromkeys(wanted))))


def _times_by_group(rows: dict[Key, int]) -> dict[Key, np.ndarray]:
    """The times in the last part of the keys, in order, each beside its row."""
    groups = defaultdict(list)
    for key, row in rows.items():
        if (time := time_of(key[-1])) is not None:
            groups[key[:-1]].append((time, row))
    return {group: np.array(sorted(own)) for group, own in groups.items()}


def _between(known: np.ndarray | None, part: str) -> Source:
    if known is None or (time := time_of(part)) is None or not known[0, 0] < time < known[-1, 0]:
        return Source()
    k = int(np.searchsorted(known[:, 0], time))
    (start, before), (end, after) = known[k - 1 : k + 1].tolist()
    return Source(int(before), int(after), (time - start) / (end - start))
