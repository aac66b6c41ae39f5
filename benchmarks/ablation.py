"""Switch off each ingredient of `Adaptive` in turn: `python -m benchmarks.ablation [RUNS]`.

A figure is the geometric mean gap without the ingredient over the gap with it, on the main and
tuning suites together and on the same seeds. Above 1, the ingredient earns its place.
"""

import sys
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np

from .scoreboard import suites
from .scoreboard.problem import REGIMES
from .scoreboard.runs import product
from .scoreboard.scoring import geomean, score, typical_gaps

SUITES = ("main", "tuning")
SLOW = {"mm1-queue"}  # a third of the time, and every variant ends at its floor


def _halve_on_failure(line, reading, replications):
    return 1.0 if reading.decreases_sufficiently(line) else 0.5


LAST_ITERATE = {"sweep.AdaptiveSearch.answer": lambda self: self.scale.outward(self.tried)}
SWITCHES = {
    "the whole model": {"sweep.AdaptiveSearch._fit": lambda self, beliefs: None},
    "the step rule (halve on failure instead)": {"step_size.factor": _halve_on_failure},
    "growth of the sample size": {"sample_size.GROWTH": 1},
    "the model's lowest point as the answer": LAST_ITERATE,
    "learning the model's misfit": {"model.MISFIT_TRIALS": np.ones(1)},
    "cubic terms": {
        "model.FIRST_PRIORS": (1e8, 0.05, 1e-10),
        "model.PRIOR_WEIGHTS": (np.inf, 1, 1e9),
    },
    "less weight for outliers": {"model.OUTLIER": np.inf},
    "valley probes": {"model_step.VALLEY_SHARE": 0},
    "the log scale": {"scale.is_multiplicative": lambda space: np.zeros(space.size, bool)},
    "wider pools for skewed noise": {"evidence.WIDEST_POOL": 0},
    "the floor for rare events": {"evidence.Evidence.hidden_variance": 0.0},
    "scouts": {"step_size.Steps.is_lost": lambda self, i: False},
}


def without(ingredient, oracle, problem, seed):
    with ExitStack() as patches:
        for name, replacement in SWITCHES.get(ingredient, {}).items():
            patches.enter_context(patch(f"sdfl_dist.search.adaptive.{name}", replacement))
        return product(oracle, problem, seed)


def gaps_without(ingredient, runs):
    """Regime -> problem -> typical gap."""
    gaps = {regime: {} for regime in REGIMES}
    for suite in SUITES:
        names = [name for name in suites.load(suite) if name not in SLOW]
        for regime, table in score(partial(without, ingredient), suite, range(runs), names).items():
            gaps[regime] |= dict(zip(table, typical_gaps(table)[:, 0], strict=True))
    return gaps


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 4
    whole = gaps_without(None, runs)
    print(f"| Without | {' | '.join(REGIMES)} | Hurts most |\n|---|---:|---:|---|")
    for ingredient in SWITCHES:
        gaps = gaps_without(ingredient, runs)
        ratios = {r: {name: gap / whole[r][name] for name, gap in gaps[r].items()} for r in REGIMES}
        means = " | ".join(f"{geomean(list(ratios[r].values())):.2f}" for r in REGIMES)
        worst, name, regime = max((v, name, r) for r in REGIMES for name, v in ratios[r].items())
        print(f"| {ingredient} | {means} | `{name}`, {regime}: {worst:.1f} |", flush=True)
