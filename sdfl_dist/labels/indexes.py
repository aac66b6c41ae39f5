"""A pandas index as plain data, so that a result has the user's own, also from a run folder."""

import datetime
import re
from contextlib import suppress
from typing import Any

from sdfl_dist.labels.axes import indexes_of, is_xarray
from sdfl_dist.utils.arrays import Floats

Record = dict[str, Any]
TZFILE = re.compile(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)")  # the text of one of dateutil's zones
MOMENTS: dict[str, Any] = {
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}


def layout_of(thing: Any) -> Record | None:
    """What it takes to label other values as this Series or xarray is."""
    if not (indexes := indexes_of(thing)):
        return None
    dimensions = list(map(str, thing.dims)) if is_xarray(thing) else None
    return {
        "dimensions": dimensions,
        "indexes": [i if i is None else _loadable(i) for i in indexes],
    }


def labelled(values: Floats, layout: Record) -> Any:
    try:
        import pandas

        indexes = [each and _load(each) for each in layout["indexes"]]
        if not (dimensions := layout["dimensions"]):
            return pandas.Series(values, *indexes)
        import xarray
    except ImportError:  # a run folder can be read without either
        return values
    pairs = zip(dimensions, indexes, strict=True)
    return xarray.DataArray(
        values, {k: index for k, index in pairs if index is not None}, dimensions
    )


def _loadable(index: Any) -> Record:
    """Tried before the first call, since an index of a strange type must not cost the result."""
    with suppress(Exception):
        record = _save(index)
        _load(record)
        return record
    return _save(index.astype(object))


def _save(index: Any) -> Record:
    record, kind = {"name": _save_label(index.name)}, type(index).__name__
    if kind in ("DatetimeIndex", "TimedeltaIndex") and index.freq:
        record["freq"] = index.freqstr
    if kind == "MultiIndex":
        return {"levels": [_save(index.get_level_values(k)) for k in range(index.nlevels)]}
    if kind == "IntervalIndex":
        return record | {"ends": [_save(index.left), _save(index.right)], "closed": index.closed}
    if kind == "CategoricalIndex":
        codes, ordered = index.codes.tolist(), bool(index.ordered)
        return record | {"categories": _save(index.categories), "codes": codes, "ordered": ordered}
    if kind == "DatetimeIndex" and index.tz:
        is_fixed, name = index.tz.utcoffset(None) is not None, str(index.tz)
        zone = index[0].isoformat()[-6:] if is_fixed else TZFILE.sub(r"dateutil/\1", name)
        return record | {"utc": _save(index.tz_convert(None)), "zone": zone}
    as_text = kind != "Index" and kind != "RangeIndex" or index.dtype.kind == "f"
    return record | {
        "type": str(index.dtype),
        "labels": list(map(str if as_text else _save_label, index)),
    }


def _load(record: Record) -> Any:
    import pandas

    if "levels" in record:
        return pandas.MultiIndex.from_arrays(list(map(_load, record["levels"])))
    if "ends" in record:
        index = pandas.IntervalIndex.from_arrays(*map(_load, record["ends"]), record["closed"])
    elif "codes" in record:
        parts = record["codes"], _load(record["categories"]), record["ordered"]
        index = pandas.CategoricalIndex(pandas.Categorical.from_codes(*parts))
    elif "zone" in record:
        index = _load(record["utc"]).tz_localize("UTC").tz_convert(record["zone"])
    else:
        labels = pandas.Index(list(map(_load_label, record["labels"])), object, tupleize_cols=False)
        index = labels.astype(record["type"])
    if "freq" in record:
        index = type(index)(index, freq=record["freq"])
    return index.rename(_load_label(record["name"]))


def _save_label(label: Any) -> Any:
    """Any other object becomes its text."""
    label = label.item() if hasattr(label, "item") else label
    if isinstance(label, tuple):
        return list(map(_save_label, label))
    if isinstance(label, float):
        return {"float": repr(label)}
    for name, kind in MOMENTS.items():
        if isinstance(label, kind):
            return {name: label.isoformat()}
    return label if isinstance(label, int | None) else str(label)


def _load_label(saved: Any) -> Any:
    if isinstance(saved, dict):
        ((name, text),) = saved.items()
        return float(text) if name == "float" else MOMENTS[name].fromisoformat(text)
    return tuple(map(_load_label, saved)) if isinstance(saved, list) else saved
