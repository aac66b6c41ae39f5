"""A calibration's data and fitted values, in the groups that share an axis."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sdfl_dist.problem.goals.target import Target
from sdfl_dist.results.result import Result
from sdfl_dist.results.running.state import RunState
from sdfl_dist.utils.arrays import Floats

Z = float(ndtri(0.975))


class Curve(NamedTuple):
    """Values that belong on one axis. Single ones by name are a curve without a line."""

    name: str
    labels: tuple[str, ...]
    is_line: bool
    data: Floats
    sigma: Floats
    fitted: Floats
    reach: Floats  # of the band
    errors: Floats  # of the fitted means
    has_own_sigma: bool

    @property
    def numbers(self) -> Floats | None:
        """Its labels, if they are numbers."""
        with suppress(ValueError):
            if self.is_line and np.isfinite(numbers := np.array(self.labels, float)).all():
                return numbers if numbers.size else np.arange(self.data.size, dtype=float)
        return None

    @property
    def is_numbered(self) -> bool:
        """Users' text never goes through Matplotlib, apart from numbers and dates."""
        are_dates = self.is_line and not any(label.strip("0123456789-:T ") for label in self.labels)
        return self.numbers is None and not are_dates


def curves(target: Target, result: Result, state: RunState) -> list[Curve]:
    fit, (sigma, band) = state.findings.fit, np.full((2, target.values.size), np.nan)
    if fit:
        sigma[target.is_observed], band[target.is_observed] = fit.sigma, fit.band
    sigma = np.where(np.isfinite(sigma), sigma, np.nan) if target.sigma is None else target.sigma
    seen = {} if result.outputs else state.experience.means_at(result.x)
    known = (result.outputs.get(name, (seen.get(name, math.nan), 0))[:2] for name in target.names)
    fitted, errors = np.array(list(known)).T
    columns = target.values, sigma, fitted, Z * np.hypot(np.nan_to_num(band), errors), errors
    parts, is_given = list(map(target.split, columns)), target.sigma is not None
    found = [
        Curve(name, target.labels, True, *(part[name].ravel() for part in parts), is_given)  # type: ignore[call-arg,arg-type]
        for name, shape in target.parts.items()
        if shape
    ]
    if single := tuple(name for name, shape in target.parts.items() if not shape):
        values = (np.array([part[name] for name in single]) for part in parts)
        found.append(Curve("", single, False, *values, is_given))  # type: ignore[call-arg,arg-type]
    return found
