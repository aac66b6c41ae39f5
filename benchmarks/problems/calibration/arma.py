"""statsmodels: an ARMA(2, 1) series with a level, by the method of simulated moments.

The moments of one short series are skewed and move together, and their noise grows with the
variance that is being fitted. The moving-average term is weakly identified, and ends at a bound.
"""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

from benchmarks.problems.calibration import fit
from benchmarks.problems.real import Variable

LENGTH = 120
BURN_IN = 600  # the start is forgotten even at the bounds
LAGS = np.arange(1, 9)


def _polynomials(first: float, second: float, echo: float) -> tuple[list[float], list[float]]:
    """From two partial autocorrelations, so that all of the box is stationary."""
    return [1, -first * (1 - second), -second], [1, echo]


def moments(seed: int, level: float, shock: float, **shape: float) -> np.ndarray:
    """The mean, the mean square, and half the mean squared change over each lag."""
    from statsmodels.tsa.arima_process import arma_generate_sample

    normal = np.random.default_rng(seed).standard_normal
    y = level + arma_generate_sample(*_polynomials(**shape), LENGTH, shock, normal, burnin=BURN_IN)
    changes = [np.mean((y[lag:] - y[:-lag]) ** 2) / 2 for lag in LAGS]
    return np.array([y.mean(), np.mean(y**2), *changes])


def means(level: float, shock: float, **shape: float) -> np.ndarray:
    ar, ma = _polynomials(**shape)
    response = shock * lfilter(ma, ar, np.arange(BURN_IN) == 0)
    variance = response @ response
    changes = [variance - response[lag:] @ response[:-lag] for lag in LAGS]
    return np.array([level, level**2 + variance, *changes])


PROBLEM = fit(
    "arma",
    moments,
    means,
    error=(0.05, 0.05),
    level=(1.5, Variable(1, -3, 3)),
    shock=(0.8, Variable(2, 0.05, 5)),
    first=(0.7, Variable(0.3, -0.9, 0.9)),
    second=(-0.45, Variable(0, -0.8, 0.8)),
    echo=(0.4, Variable(0, -0.95, 0.95)),
)
