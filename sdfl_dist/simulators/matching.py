"""A call's outputs, put in the order of a calibration's target."""

import csv
import io
import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from sdfl_dist.problem.target import Target, labels_of
from sdfl_dist.simulators.calls import Outcome, Outputs, failed
from sdfl_dist.simulators.outputs import MISMATCH, has_names, read_named
from sdfl_dist.simulators.tables.data import Data
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE, listed, nearest_name, printable


class Mismatch(Exception):
    pass


def read_like(target: Target, data: Data | None, returned: Any) -> Outcome:
    """Named outputs that the target lacks are kept too. `data` is a study's table."""
    entries = dict(returned.items()) if hasattr(returned, "columns") else has_names(returned)
    if data and data.key and (table := _as_table(data, returned, entries)):
        return data.read_output(io.BytesIO(table.encode()), "what it returned", ".")
    named = {str(name): entry for name, entry in (entries or {}).items()}
    try:
        if entries is not None and (
            set(target.parts) & set(named) or not _is_array(target, returned)
        ):
            values = _by_name(target, named, labels_of(returned) * hasattr(returned, "columns"))
        else:
            values, named = _by_position(target, returned), {}
    except Mismatch as mismatch:
        return failed(MISMATCH, str(mismatch), is_bug=True, cause=str(mismatch))
    others = read_named({name: entry for name, entry in named.items() if name not in target.parts})
    if others.outputs is None:
        return Outcome(math.nan, outputs=Outputs(target.names, values))
    names, more = target.names + others.outputs.names, others.outputs.values
    return others._replace(outputs=Outputs(names, np.append(values, more)))


def _is_array(target: Target, returned: Any) -> bool:
    """A Series stands for its values where the target has no names."""
    return target.kind == "array" and getattr(returned, "ndim", 0) > 0


def _by_name(target: Target, named: dict[str, Any], labels: tuple[str, ...]) -> Floats:
    if lacking := [name for name in target.parts if name not in named]:
        if target.kind == "array" or (target.labels and len(target.parts) == 1):
            (shape,) = target.parts.values()
            wanted = f"has shape {shape}. Return an array of that shape, or one named {lacking[0]}"
        else:
            near = nearest_name(lacking[0], [name for name in named if name not in target.parts])
            wanted = f"has {listed(list(target.parts))}. It lacks {listed(lacking)}"
            wanted += f", which may be its {near}" * bool(near)
        raise Mismatch(printable(f"It gave {listed(list(named))}, but the target {wanted}."))
    parts = target.parts.items()
    return np.concatenate(
        [_part(target, name, shape, named[name], labels) for name, shape in parts]
    )


def _by_position(target: Target, returned: Any) -> Floats:
    if len(target.parts) == 1:
        ((_, shape),) = target.parts.items()
        return _part(target, VALUE, shape, returned, ())
    if target.kind == "series":
        return _part(target, VALUE, target.values.shape, returned, ())
    names = printable(listed(list(target.parts)))
    given = f"{type(returned).__name__} of shape {_array(VALUE, returned).shape}"
    raise Mismatch(f"It gave {given}, but the target has the names {names}. Return a dict of them.")


def _part(
    target: Target, name: str, shape: tuple[int, ...], entry: Any, labels: tuple[str, ...]
) -> Floats:
    array, labels = _array(name, entry), labels or labels_of(entry)
    is_numbered = labels == tuple(map(str, range(len(labels))))  # as pandas does by default
    if target.labels and labels and labels != target.labels:
        places = {label: place for place, label in enumerate(labels)}
        if not (lacking := [label for label in target.labels if label not in places]):
            return array[[places[label] for label in target.labels]]
        if not is_numbered or set(target.labels) & set(labels):
            raise Mismatch(
                printable(
                    f"Its index has {listed(labels)}, but lacks the target's {listed(lacking)}. "
                    "Use the same labels, or return a plain array in the target's order."
                )
            )
    if array.shape != shape and np.squeeze(array).shape != tuple(n for n in shape if n != 1):
        of = f" for {printable(name)}" * (name != VALUE)
        raise Mismatch(
            f"It gave shape {array.shape}{of}, but the target has shape {shape}. Return a value "
            "for each of the target's, and make the target NaN where nothing was observed."
        )
    return array.ravel()


def _array(name: str, entry: Any) -> Floats:
    try:
        if isinstance(entry, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(entry.astype(float), math.nan))
        if (array := np.array(entry)).dtype.kind in "biufO":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        pass
    raise Mismatch(f"It gave {reprlib.repr(entry)} as {printable(name)}. Give an array of numbers.")


def _as_table(data: Data, returned: Any, entries: Mapping[Any, Any] | None) -> str:
    """Values that come with their keys are matched by them, as a program's table is."""
    columns: dict[Any, Any] = dict(entries or {})
    has_key = any(str(name).lower() == str(data.key).lower() for name in columns)
    labels = labels_of(returned)
    if labels and not has_key and labels != tuple(map(str, range(len(labels)))):
        columns = columns if hasattr(returned, "columns") else {data.columns[0]: returned}
        columns, has_key = {data.key: labels} | columns, True
    if not has_key:
        return ""
    columns = {name: column for name, column in columns.items() if np.ndim(column) == 1}
    cells = (map(str, list(column)) for column in columns.values())
    csv.writer(text := io.StringIO()).writerows([columns, *zip(*cells, strict=False)])
    return text.getvalue()
