"""Whether a calibration's statements hold.

`python -m benchmarks.quality.honesty.calibration_claims [RUNS]`

The data are a decay at 20 times, with errors of 0.05. The wrong models lack an offset of 0.6, or a
second, faster decay. Each run has fresh data and 300 calls.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.optimize import curve_fit
from scipy.signal import lfilter

from sdfl_dist import Result, calibrate

TIMES, TRUTH, ERROR = np.linspace(0.2, 5, 20), np.array([2, 0.7]), 0.05
NOTES = ("fits worse", "follow a pattern", "far from the observation")
ROUNDINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "4 digits": np.vectorize(lambda value: float(f"{value:.4g}")),
    "6 digits": np.vectorize(lambda value: float(f"{value:.6g}")),
    "float32": lambda values: values.astype(np.float32),
}
SETTINGS = {  # the simulator's noise, and sigma
    "no noise, sigma": (0, ERROR),
    "no noise, no sigma": (0, None),
    "noise, sigma": (0.02, ERROR),
    "noise, no sigma": (ERROR, None),
}
FAULTS = {"none": 0, "offset": 0.6, "second decay": 3 * np.exp(-3 * TIMES) - np.exp(-0.3 * TIMES)}


def decay(times: np.ndarray, size: float, rate: float) -> np.ndarray:
    return size * np.exp(-rate * times)


def data(seed: int, correlation: float = 0) -> np.ndarray:
    errors = np.random.default_rng([7, seed]).normal(size=100 + TIMES.size)
    errors = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], errors)[100:]
    return decay(TIMES, *TRUTH) + ERROR * errors


def fit(
    fun: Callable[..., np.ndarray], target: np.ndarray, sigma: float | None, seed: int
) -> Result:
    warnings.simplefilter("ignore")
    options = {"bounds": (0.01, 10), "budget": 300, "workers": 0, "progress": False}
    return calibrate(fun, [1, 0.3], target, sigma=sigma, rng=seed, **options)


def covers(result: Result) -> np.ndarray:
    return (result.x_interval[:, 0] <= TRUTH) & (result.x_interval[:, 1] >= TRUTH)


def rounded(name: str, seed: int) -> list[float]:
    """The coverage, and the errors over those of least squares on all digits."""
    result = fit(lambda x: ROUNDINGS[name](decay(TIMES, *x)), target := data(seed), ERROR, seed)
    _, right = curve_fit(decay, TIMES, target, TRUTH, ERROR + 0 * TIMES, absolute_sigma=True)
    return [covers(result).mean(), np.sqrt(np.diag(result.x_covariance) / np.diag(right)).mean()]


def noted(setting: str, fault: str, correlation: float, seed: int) -> list[float]:
    """Whether there is a note, and whether there is one or the intervals hold."""
    (noise, sigma), target = SETTINGS[setting], data(seed, correlation) + FAULTS[fault]
    result = fit(lambda x, rng: decay(TIMES, *x) + noise * rng.normal(size=20), target, sigma, seed)
    has_note = any(words in note for note in result.notes for words in NOTES)
    return [has_note, np.mean(covers(result) | has_note), result.outlook == "settled"]


if __name__ == "__main__":
    seeds = range(3000, 3000 + int((sys.argv[1:] or [100])[0]))
    with ProcessPoolExecutor() as pool:

        def mean_of(trial: partial) -> np.ndarray:
            return np.mean(list(pool.map(trial, seeds, chunksize=5)), axis=0)

        for name in ROUNDINGS:
            print("| {} | {:.0%} | {:.3f} |".format(name, *mean_of(partial(rounded, name))))
        print(f"| | {' | '.join(FAULTS)} | correlated: holds or noted | settled |")
        for setting in SETTINGS:
            found = [mean_of(partial(noted, setting, fault, 0)) for fault in FAULTS]
            shares = [each[0] for each in found] + [
                mean_of(partial(noted, setting, "none", 0.9))[1]
            ]
            cells = " | ".join(f"{share:.0%}" for share in (*shares, found[0][2]))
            print(f"| {setting} | {cells} |", flush=True)
