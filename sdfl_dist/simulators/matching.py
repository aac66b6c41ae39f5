"""A call's outputs, put in the order of a calibration's target."""

import csv
import io
import math
import reprlib
from contextlib import suppress
from typing import Any

import numpy as np

from sdfl_dist.labels.axes import (
    Axis,
    Mismatch,
    aligned,
    axes_of,
    axis_of,
    indexes_of,
    label_text,
    with_rows_by,
    without_gaps,
)
from sdfl_dist.labels.matching import first_repeat, match_labels
from sdfl_dist.problem.goals.target import Shape, Target
from sdfl_dist.simulators.calls import Outcome, Outputs, failed
from sdfl_dist.simulators.outputs import MISMATCH, Entries, has_names, named_twice, read_named
from sdfl_dist.simulators.tables.data import Data
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE, listed, nearest_name, printable

Part = tuple[Floats, str]  # values, and a note if their order is in doubt


def read_like(target: Target, data: Data | None, returned: Any) -> Outcome:
    """Named outputs that the target lacks are kept too. `data` is a study's table."""
    returned = with_rows_by(target.key, returned)
    entries = Entries(returned.items()) if hasattr(returned, "columns") else has_names(returned)
    if data and data.key and (table := _as_table(data, returned, entries)):
        outcome = data.read_output(io.BytesIO(table.encode()), "what it returned", ".")
        scalars = Entries(e for e in entries or () if np.ndim(e[1]) == 0)
        return outcome if len(indexes_of(returned)) == 1 else _with_others(outcome, scalars)
    if data and len(set(data.parts)) < len(data.parts):
        returned, entries = _for_replicates(data, returned, entries)
    try:
        if entries is None or _is_one_part(target, returned, entries):
            parts, rest = [_whole(target, returned)], Entries()
        else:
            parts, rest = _by_name(target, entries)
    except Mismatch as mismatch:
        return failed(MISMATCH, f"It {mismatch}", is_bug=True, cause=f"It {mismatch}")
    values = np.concatenate([values for values, _ in parts])
    caution = max(caution for _, caution in parts)
    if data and data.key and not indexes_of(returned):
        caution = data.caution_for_arrays
    return _with_others(
        Outcome(math.nan, outputs=Outputs(target.names, values), caution=caution), rest
    )


def _for_replicates(
    data: Data, returned: Any, entries: Entries | None
) -> tuple[Any, Entries | None]:
    with suppress(TypeError, ValueError):  # the usual message then says what is wrong
        if entries is None:
            return data.for_replicates(np.asarray(returned, float)), None
        return returned, Entries(
            (name, data.for_replicates(np.asarray(own, float)) if name in data.columns else own)
            for name, own in entries
        )
    return returned, entries


def _with_others(outcome: Outcome, rest: Entries) -> Outcome:
    if not (rest and outcome.outputs):
        return outcome
    if (others := read_named(rest)).failure and others.failure.is_bug:
        return others
    names, values = others.outputs or ((), np.empty(0))
    both = Outputs(outcome.outputs.names + names, np.append(outcome.outputs.values, values))
    if (twice := first_repeat(both.names)) is not None:
        return named_twice(twice)
    return outcome._replace(outputs=both, caution=outcome.caution or others.caution)


def _is_one_part(target: Target, returned: Any, entries: Entries) -> bool:
    """A Series or a table stands for its values where the target has no names."""
    has_no_names = target.kind == "array" or (target.kind == "series" and bool(target.labels))
    names = {str(name) for name, _ in entries}
    return has_no_names and bool(indexes_of(returned)) and names.isdisjoint(target.parts)


def _by_name(target: Target, entries: Entries) -> tuple[list[Part], Entries]:
    """Also the entries that the target lacks."""
    given = [str(name) for name, _ in entries]
    match = match_labels(list(target.parts), given)
    if match.twice:
        raise Mismatch(printable(f"gave two outputs named {given[match.twice[0]]}. Rename one."))
    used = set(match.places)
    keys = Axis()
    if (
        target.key in given
        and (k := given.index(str(target.key))) not in used
        and np.ndim(entries[k][1]) == 1
    ):
        keys, used = axis_of(entries[k][1]), used | {k}  # a column in the place of an index
    rest = Entries(entry for k, entry in enumerate(entries) if k not in used)
    if lacking := [name for name, k in zip(target.parts, match.places, strict=True) if k < 0]:
        if target.kind == "array" or (target.labels and len(target.parts) == 1):
            (shape,) = target.parts.values()
            wanted = f"has shape {shape}. Return an array of that shape, or one named {lacking[0]}"
        else:
            near = nearest_name(lacking[0], [str(name) for name, _ in rest])
            wanted = f"has {listed(list(target.parts))}. It lacks {listed(lacking)}"
            if near:
                wanted += f", which may be its {near}"
        raise Mismatch(printable(f"gave {listed(given)}, but the target {wanted}."))
    pairs = zip(target.parts.items(), match.places, strict=True)
    parts = [_part(target, name, shape, entries[k][1], keys) for (name, shape), k in pairs]
    return [*parts, (np.empty(0), match.caution("the target", "the simulator"))], rest


def _whole(target: Target, returned: Any) -> Part:
    if target.kind == "series":
        return _part(target, VALUE, target.values.shape, returned)
    if len(target.parts) == 1:
        ((name, shape),) = target.parts.items()
        return _part(target, name, shape, returned)
    names = printable(listed(list(target.parts)))
    given = f"{type(returned).__name__} of shape {_array(VALUE, returned).shape}"
    raise Mismatch(f"gave {given}, but the target has the names {names}. Return a dict of them.")


def _part(target: Target, name: str, shape: Shape, entry: Any, keys: Axis | None = None) -> Part:
    array, wanted = _array(name, entry), target.axes.get(name, ()) if shape else ()
    own = axes_of(entry) if wanted else ()
    if keys and keys.labels and array.shape == (len(keys.labels),):
        own = (keys,)
    try:
        array, caution = aligned(array, own, wanted, "the simulator")
    except Mismatch as mismatch:
        raise Mismatch(
            f"gave {type(entry).__name__} that {mismatch} Give each of the target's labels once, "
            "or return a plain array in the target's order."
        ) from None
    if array.shape != shape and np.squeeze(array).shape != tuple(n for n in shape if n != 1):
        of = "" if name == VALUE else f" for {printable(name)}"
        raise Mismatch(
            f"gave shape {array.shape}{of}, but the target has shape {shape}. Return a value "
            "for each of the target's, and make the target NaN where nothing was observed."
        )
    return array.ravel(), caution


def _array(name: str, entry: Any) -> Floats:
    try:
        if (array := np.array(without_gaps(entry))).dtype.kind in "biufO":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        pass
    raise Mismatch(f"gave {reprlib.repr(entry)} as {printable(name)}. Give an array of numbers.")


def _as_table(data: Data, returned: Any, entries: Entries | None) -> str:
    """Values that come with their keys are matched by them, as a program's table is."""
    is_one_column = len(indexes_of(returned)) == 1
    columns = [(data.columns[0], returned)] if is_one_column else list(entries or ())
    columns = [(name, column) for name, column in columns if np.ndim(column) == 1]
    if len(data.key_columns) > 1 and getattr(getattr(returned, "index", None), "nlevels", 1) > 1:
        index = (
            returned.index.set_names(list(data.key_columns))
            if None in returned.index.names
            else returned.index
        )
        columns += list(index.to_frame().items())
    if not any(str(name).lower() == data.key_columns[0].lower() for name, _ in columns):
        indexes = [axis for _, column in columns for axis in axes_of(column)]
        if not (keys := next((axis.labels for axis in indexes if not axis.is_numbered), ())):
            return ""
        columns = [
            (data.key_columns[0], keys),
            *((name, _under(keys, column)) for name, column in columns),
        ]
    cells = (map(label_text, _cells(column)) for _, column in columns)
    rows = [[name for name, _ in columns], *zip(*cells, strict=False)]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _under(keys: tuple[str, ...], column: Any) -> list[Any]:
    """Each of a dict's Series has an index of its own."""
    cells, (own,) = list(_cells(column)), axes_of(column) or (Axis(),)
    if own.labels == keys or own.is_numbered:
        return cells
    return [cells[k] if k >= 0 else math.nan for k in match_labels(keys, own.labels).places]


def _cells(column: Any) -> Any:
    """An xarray's entries would be xarrays."""
    return column.to_pandas() if hasattr(column, "to_pandas") else column
