"""Switch off each ingredient of `Adaptive` in turn: `python -m benchmarks.ablation [RUNS]`.

A figure is the geometric mean gap without the ingredient over the gap with it, on the small and
real-tuning suites together and on the same seeds. Above 1, the ingredient earns its place.
"""

import sys
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np

from sdfl_dist.search.surrogate.likelihood import Likelihood

from .scoreboard.problem import REGIMES
from .scoreboard.runs import product
from .scoreboard.scoring import geomean, score, typical_gaps

SUITES = ("small", "real-tuning")


def _no_proposals(region, y, steps, rng):
    return np.empty((0, y.size))


def _likelihood_with_far_knee(samples, warp, noisy, lowest_knee):
    return Likelihood(samples, warp, noisy, lowest_knee=30)


SWITCHES = {
    "the pass over the coordinates": {
        "adaptive.sweep.linesearch": lambda region, box, y, i, gamma: y
    },
    "the model step": {
        "adaptive.constrained_step.model_step": lambda region, box, origin, y, doubt: y
    },
    "proposals (random points instead)": {"adaptive.design.propose": _no_proposals},
    "the warp": {"model.process.Likelihood": _likelihood_with_far_knee},
    "slanted axes": {"model.likelihood.MOST_SLANTED": 0},
    "the log scale": {"adaptive.scale.is_multiplicative": lambda space: np.zeros(space.size, bool)},
}


def without(ingredient, oracle, problem, seed):
    with ExitStack() as patches:
        for name, replacement in SWITCHES.get(ingredient, {}).items():
            patches.enter_context(patch(f"sdfl_dist.search.{name}", replacement))
        return product(oracle, problem, seed)


def gaps_without(ingredient, runs):
    """Regime -> problem -> typical gap."""
    gaps = {regime: {} for regime in REGIMES}
    for suite in SUITES:
        for regime, table in score(partial(without, ingredient), suite, range(runs)).items():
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
