"""The data that a calibration matches, and what it learns of the variables from them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib import import_module
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from sdfl_dist.labels.axes import Axes
from sdfl_dist.labels.indexes import Record, labelled
from sdfl_dist.utils.arrays import Counts, Flags, Floats
from sdfl_dist.utils.text import VALUE

MOST_OBSERVATIONS = 50_000
REPLICATE = re.compile(r" #(\d+)$")  # in the label of a data file's row
Shape = tuple[int, ...]


class ResidualCheck(NamedTuple):
    """Each is 0 or None unless it is beyond chance."""

    correlation: float = 0.0  # between neighbours
    excess: float = 0.0  # their size over the simulator's own scatter, if that stands for sigma
    unmatched: int | None = None  # an observation that is far beyond that scatter


class Fit(NamedTuple):
    """The surrogate's view of a calibration's answer. Rows and columns are free variables."""

    interval: Floats
    covariance: Floats
    sigma: Floats  # of each observation: as given, or else the simulator's scatter
    band: Floats  # the standard error of each fitted value that the covariance implies
    undetermined: list[list[int]]  # groups of variables that can make up for each other
    unseen: list[list[int]]  # the same, or else the calls were too few to tell
    samples: Floats  # of the variables, a row each
    samples_are_whole: bool = True  # they reach as far as the data allow
    shortfall: float = math.nan  # under 1 if the fit is settled; NaN if that was not judged
    residuals: ResidualCheck = ResidualCheck()


@dataclass(frozen=True, eq=False)
class Target:
    """Flat, one part after another. An array is one part, named `value`."""

    kind: Literal["array", "series", "mapping"]
    parts: dict[str, Shape]
    values: Floats  # NaN where nothing was observed
    sigma: Floats | None = None
    labels: tuple[str, ...] = ()  # of the entries of each part, if they have any
    key: str | None = None  # what those are called
    layouts: dict[str, Record] = field(default_factory=dict)  # of the parts that came with labels
    axes: dict[str, Axes] = field(default_factory=dict)  # the same, to match outputs by; not saved

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the outputs that stand for the values."""
        return tuple(name + end for name, shape in self.parts.items() for end in self._ends(shape))

    @cached_property
    def is_observed(self) -> Flags:
        return ~np.isnan(self.values)

    @cached_property
    def replicates(self) -> Counts:
        """For each value, the number of earlier ones that its output also stands for."""
        numbers = [int(m[1]) - 1 if (m := REPLICATE.search(each)) else 0 for each in self.labels]
        return np.resize(np.array(numbers or [0]), self.values.size)

    @cached_property
    def observed_names(self) -> tuple[str, ...]:
        return tuple(name for name, seen in zip(self.names, self.is_observed, strict=True) if seen)

    @cached_property
    def observed_parts(self) -> Counts:
        """For each observation, the number of its part."""
        sizes = [math.prod(shape) for shape in self.parts.values()]
        return np.asarray(np.repeat(np.arange(len(sizes)), sizes)[self.is_observed])

    @property
    def observed(self) -> Floats:
        return self.values[self.is_observed]

    @property
    def observed_sigma(self) -> Floats | None:
        return None if self.sigma is None else self.sigma[self.is_observed]

    def split(self, flat: Floats) -> dict[str, Floats]:
        ends = np.cumsum([math.prod(shape) for shape in self.parts.values()])[:-1]
        pieces = zip(self.parts.items(), np.split(flat, ends), strict=True)
        return {name: piece.reshape(shape) for (name, shape), piece in pieces}

    def shaped(self, flat: Floats) -> Any:
        """As the target was given."""
        if self.kind == "series":
            if VALUE in self.layouts:
                return labelled(flat, self.layouts[VALUE])
            with suppress(ImportError):  # a run folder is read without pandas
                index = _index_from_texts(self.labels or tuple(self.parts), bool(self.labels))
                return import_module("pandas").Series(flat, index)
            return flat
        parts = {
            name: labelled(part, self.layouts[name]) if name in self.layouts else part
            for name, part in self.split(flat).items()
        }
        if self.kind == "mapping":
            return {name: part if part.ndim else float(part) for name, part in parts.items()}
        return next(iter(parts.values()))

    def _ends(self, shape: Shape) -> Iterator[str]:
        if self.labels:
            return (f"[{label}]" for label in self.labels)
        return ("".join(f"[{i}]" for i in index) for index in product(*map(range, shape)))


def _index_from_texts(labels: tuple[str, ...], are_converted: bool) -> Any:
    """Format 2 has no layouts, and kept a Series' labels as texts."""
    import pandas

    dates = partial(pandas.to_datetime, format="ISO8601")
    for convert in (pandas.to_numeric, dates) if are_converted else ():
        with suppress(ValueError, TypeError):
            return convert(list(labels))
    return list(labels)
