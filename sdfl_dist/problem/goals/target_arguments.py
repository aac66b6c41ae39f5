"""The arguments `target` and `sigma`, as a Target."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from sdfl_dist.errors import InputError, warn
from sdfl_dist.labels.axes import (
    Axes,
    Axis,
    Mismatch,
    aligned,
    axes_of,
    is_pandas,
    with_rows_by,
    without_gaps,
)
from sdfl_dist.labels.indexes import layout_of
from sdfl_dist.labels.matching import first_repeat, match_labels
from sdfl_dist.problem.goals.target import MOST_OBSERVATIONS, Target
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.checks import real_array, refusal
from sdfl_dist.utils.text import VALUE, counted, listed, printable

NUMBERS = "numbers, as an array, a Series or a mapping by name, with NaN for not observed"
ZERO_COUNTS = (
    "For counts, let the simulator draw the counts too, and leave sigma out. Do not drop the "
    "zeros, or take each count's root for its error: both bias the fit."
)
# What loggers, weather services and NetCDF write for a gap.
MISSING_CODE = re.compile(r"-?9{2,}(?:\.9+|\.25)?|-[678]{4,}|-?3276[78]|65535|-?[\d.]+e\+[23]\d")


def make_target(target: Any, sigma: Any) -> Target:
    kind: Literal["array", "series", "mapping"] = "series" if is_pandas(target) else "array"
    given = {VALUE: target}
    if isinstance(target, Mapping) or hasattr(target, "columns"):
        kind, given = "mapping", _by_name("target", target)
    axes = {name: own for name, part in given.items() if (own := axes_of(part))}
    for axis in (axis for own in axes.values() for axis in own):
        if (twice := first_repeat(axis.labels)) is not None:
            raise InputError(printable(f"target has the label {twice} twice. Give each its own."))
    labels, key, first = tuple[str, ...](), None, next(iter(given.values()), None)
    if _are_columns(given, axes):
        given = {name: part.reindex(first.index) for name, part in given.items()}  # type: ignore[union-attr]
        axes = dict.fromkeys(given, axes_of(first))
        labels, key = axes_of(first)[0].labels, str(first.index.name or "") or None  # type: ignore[union-attr]
    layouts = {name: layout for name, part in given.items() if (layout := layout_of(part))}
    arrays = {name: _numbers("target", part) for name, part in given.items()}
    if kind == "series" and all(isinstance(label, str) for label in target.index):
        arrays, labels, key = dict(zip(labels, arrays[VALUE], strict=True)), (), None
    values = np.concatenate([np.empty(0), *(array.ravel() for array in arrays.values())])
    if values.size > MOST_OBSERVATIONS:
        raise InputError(
            f"target has {values.size:,} values, and the most is {MOST_OBSERVATIONS:,}. Average "
            "neighbouring ones, or match summaries of them."
        )
    if np.isnan(values).all() or np.isinf(values).any():
        raise refusal("target", target, "finite numbers, at least one, with NaN for not observed")
    parts = {name: array.shape for name, array in arrays.items()}
    bare = Target(kind, parts, values, None, labels, key, layouts, axes)
    if (twice := first_repeat(bare.names)) is not None:
        raise InputError(printable(f"target has two values named {twice}. Rename one."))
    return bare if sigma is None else dataclasses.replace(bare, sigma=_sigma(sigma, bare))


def warn_of_missing_codes(target: Target, remedy: str) -> None:
    """A value that looks like such a code, and lies far from all the others. `remedy` takes it."""
    parts = target.split(target.values) if target.kind != "series" else {VALUE: target.values}
    for values in (part[~np.isnan(part)] for part in parts.values()):
        ends = np.unique(values)
        codes = {v for v in (*ends[:2], *ends[-2:]) if MISSING_CODE.fullmatch(f"{v:.10g}")}
        if (others := values[~np.isin(values, list(codes))]).size < 3:
            continue
        for code in sorted(codes):
            if np.abs(others - code).min() > np.ptp(others):
                text, times = f"{code:.10g}", counted(int((values == code).sum()), "time")
                warn(
                    f"The data have {text} {times}, far from all their other values, and it is "
                    f"fitted like those. If it stands for a missing value, {remedy.format(text)}.",
                    bears_on_answer=True,
                )


def _by_name(subject: str, given: Any) -> dict[str, Any]:
    pairs = [(str(name), part) for name, part in given.items()]
    if (twice := first_repeat([name for name, _ in pairs])) is not None:
        raise InputError(printable(f"{subject} has the name {twice} twice. Rename one."))
    return dict(pairs)


def _are_columns(given: dict[str, Any], axes: dict[str, Axes]) -> bool:
    """Series with the same labels are as a DataFrame's columns."""
    if not all(is_pandas(part) and part.ndim == 1 for part in given.values()):
        return False
    return len({frozenset(own[0].labels) for own in axes.values()}) == 1


def _numbers(name: str, given: Any) -> Floats:
    return real_array(name, without_gaps(given), NUMBERS)


def _sigma(sigma: Any, target: Target) -> Floats:
    flat = []
    for name, part, shape in _sigma_of_each_part(sigma, target):
        try:
            wanted = target.axes.get(name, ())
            array, caution = aligned(_numbers("sigma", part), axes_of(part), wanted, "sigma")
            flat.append(np.broadcast_to(array, shape).ravel())
        except Mismatch as mismatch:
            raise InputError(f"sigma {mismatch} Give it the target's labels.") from None
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"sigma has shape {array.shape}, but target has shape {shape}. Give one number, "
                "or one for each value."
            ) from None
        if caution:
            warn(caution, bears_on_answer=True)
    found = np.where(target.is_observed, np.concatenate(flat), np.nan)
    if (bad := np.flatnonzero(target.is_observed & ~((found > 0) & (found < np.inf)))).size:
        if found[bad[0]] == 0 == target.values[bad[0]]:
            raise InputError(f"sigma is 0.0 for {printable(target.names[bad[0]])}. {ZERO_COUNTS}")
        raise InputError(
            f"sigma is {found[bad[0]]} for {printable(target.names[bad[0]])}. Give each "
            "observation a standard error above 0, or make its target NaN."
        )
    return found


def _sigma_of_each_part(sigma: Any, target: Target) -> list[tuple[str, Any, tuple[int, ...]]]:
    sigma = with_rows_by(target.key, sigma)
    names, own = list(target.parts), axes_of(sigma)
    if isinstance(sigma, Mapping) or (hasattr(sigma, "columns") and target.kind == "mapping"):
        given = _by_name("sigma", sigma)
    elif target.kind != "mapping":
        shape = target.values.shape if target.kind == "series" else target.parts[VALUE]
        is_flat = not own and np.shape(_numbers("sigma", sigma)) == target.values.shape
        return [(VALUE, np.reshape(_numbers("sigma", sigma), shape) if is_flat else sigma, shape)]
    elif len(own) == 1 and _is_by_column(own[0], target):
        given = dict(zip(own[0].labels, _numbers("sigma", sigma), strict=True))
    elif not own and (array := _numbers("sigma", sigma)).shape == target.values.shape:
        given = target.split(array)
    else:
        given = dict.fromkeys(names, sigma)
    if target.labels and target.kind == "series" and VALUE not in given:
        names = list(target.labels)
    places = match_labels(names, list(given)).places
    if -1 in places:
        theirs, ours = (printable(listed(list(each))) for each in (given, names))
        raise InputError(f"sigma has {theirs}, but target has {ours}. Give the same names.")
    entries = list(given.values())
    ordered = [entries[k] for k in places]
    if target.kind == "series" and names != [VALUE]:
        return [(VALUE, ordered, target.values.shape)]
    return list(zip(names, ordered, target.parts.values(), strict=True))


def _is_by_column(axis: Axis, target: Target) -> bool:
    """A Series beside a table may be for its columns, as `frame.std()` is, or for its rows."""
    by_column = -1 not in match_labels(list(target.parts), axis.labels).places
    by_row = bool(target.labels) and -1 not in match_labels(target.labels, axis.labels).places
    if by_column and by_row and len(target.parts) > 1:
        raise InputError(
            "sigma's labels fit both the target's rows and its columns. Give a DataFrame like the "
            "target."
        )
    return by_column and not by_row or not target.axes and len(target.parts) > 1
