"""Switch off each ingredient of `Adaptive` in turn.

`python -m benchmarks.quality.ablation [RUNS [WORD]]`

A figure is the geometric mean gap without the ingredient over the gap with it, in both regimes,
with its standard error. Above 1, the ingredient earns its place. With WORD, only the ingredients
whose group or name has it are run.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from unittest.mock import patch

import numpy as np

from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES
from benchmarks.quality.scoreboard.recording import EXACT_FLOOR, read_records
from benchmarks.quality.scoreboard.runs import product, run
from benchmarks.quality.scoreboard.scoring import gaps
from sdfl_dist.search.adaptive.trust import Trust
from sdfl_dist.search.surrogate.gaussian_process.likelihood import Likelihood

# group: suite, problems, share of their budgets. All may be tuned on.
GROUPS = {
    "plain": [
        ("small", "rosenbrock decay-fit powell kinks-5 mixed-6 seat-revenue", 1),
        ("real-tuning", "amplifier enzyme", 0.6),
    ],
    "seeds": [("real-tuning", "pendulum controller clinic", 1), ("small", "rotated-10", 1)],
    "awkward": [("awkward", "plateau stairs cliff crashes idle far corner", 1)],
    "rare": [("rare-tuning", "leverage portfolio dyke haste", 0.5)],
    "constrained": [("constrained-tuning", "hs18 hs22 hs43 facilities", 0.5)],
    "calibration": [("calibration-tuning", "gene arma", 0.5)],
    "starts": [("multimodal-tuning", "styblinski-tang trid-parts hartmann-mixed", 1)],
}


def _no_points(region, y, *_):
    return np.empty((0, y.size))


def _far_knee(samples, warp, noisy, lowest_knee, priors):
    return Likelihood(samples, warp, noisy, 30, priors)


def _stay(region, trusted, origin, *_):
    return origin


# group: ingredient: what is put in its place, by its name under `sdfl_dist.search`
SWITCHES = {
    "plain": {
        "the surrogate's step": {"adaptive.moving.constrained_step.surrogate_step": _stay},
        "a failed move shortens the next": {"adaptive.trust.THETA": 99},
        "the measured pass": {"adaptive.trust.MOST_MISSES": 10**9},
        "the ±eᵢ probes": {"adaptive.rounds.round._probes": lambda *_: []},
        "doubling a long move": {"adaptive.rounds.round._doubled": lambda *_: []},
        "proposals": {"adaptive.sweep.propose": _no_points},
        "own calls must back an incumbent": {"adaptive.check.BEATEN": 1e30},
        "doubt favours the centre": {"adaptive.check.DOUBT_BEST": 0},
        "steps follow the move": {"adaptive.steps.FOLLOW": 0},
        "η, the floor from other moves": {"adaptive.steps.ETA": 0},
        "a limit on steps that noise widens": {"adaptive.steps.WIDEST": 1e9},
        "the warp": {"surrogate.gaussian_process.process.Likelihood": _far_knee},
        "slanted axes": {"surrogate.gaussian_process.likelihood.MOST_SLANTED": 0},
        "old samples count as farther": {"surrogate.samples.AGEING": 0},
        "the log scale": {"adaptive.scale.is_multiplicative": lambda s: np.zeros(s.size, bool)},
        "the answer's own step": {"adaptive.answer.ANSWER_RADII": (0,)},
        "the answer stays among the calls": {"adaptive.answer.AMONG_CALLS": np.inf},
    },
    "seeds": {
        "more seeds where they disagree": {"adaptive.rounds.round.FEW_SHARING": None},
        "the knee stays clear of the noise": {
            "surrogate.gaussian_process.process.CLEAR_OF_NOISE": 0
        },
        "the trust radius and the measured pass": {
            "adaptive.trust.Trust.after": lambda *_: Trust()
        },
    },
    "awkward": {
        "scouts": {"adaptive.rounds.scouts.count": lambda *_: 0},
        "scouts at an edge": {"adaptive.steps.EDGE": np.inf},
        "ties": {"adaptive.sweep.Sweeps._watch_ties": lambda *_: None},
        "a leash on idle variables": {"adaptive.steps.LEASH": np.inf},
        "the answer closes a gap to a bound": {
            "adaptive.region.Region.onto_bounds": lambda _, y: y
        },
        "cliffs as walls": {"surrogate.walls.CLIFF": np.inf},
        "walls": {"surrogate.walls.EVIDENCE": np.inf},
        "the measured pass": {"adaptive.trust.MOST_MISSES": 10**9},
    },
    "rare": {
        "losses kept apart": {"surrogate.losses.FAR_ABOVE": np.inf},
        "suspects run again": {"surrogate.losses.MOST_SUSPECTS": 0},
        "more seeds on arrival": {"adaptive.rounds.round.FEW_SHARING": None},
        "a seed for each point": {"adaptive.rounds.round.LOSS_SHARING": 3},
        "steps allow for the losses' noise": {"adaptive.region.LOSS_NOISE": 0},
    },
    "constrained": {
        "calls for the level": {"adaptive.rounds.round.MOST_FOR_LEVEL": 0},
        "a margin in the search": {"adaptive.sweep.SEARCH_CAUTION": 0},
        "a margin at the answer": {"adaptive.answer.CAUTION": 0},
        "the incumbent is nearly feasible": {"adaptive.check.NEARLY": np.inf},
        "a logistic model of a chance": {
            "surrogate.responses.Responses._ends": lambda *_: np.full(2, np.nan)
        },
    },
    "calibration": {
        "calls for the outputs' scatter": {"adaptive.rounds.round.LEAST_FOR_SCATTER": 0},
        "large residuals compressed": {"surrogate.misfit.MISFIT_KNEE": np.inf},
    },
    "starts": {
        "challengers": {"multistart.proposals.challengers": lambda _, ours, *more: ours[:0]},
    },
}


@cache
def _record(suite, name):
    if record := read_records(suite).get(name):
        return record
    problem = suites.load(suite)[name]
    start, best = problem.truth(problem.x0), problem.truth(problem.minimiser)
    return {"start": start, "best": best, "floor": EXACT_FLOOR}


def switched_off(patches):
    stack = ExitStack()
    for name, replacement in patches.items():
        stack.enter_context(patch(f"sdfl_dist.search.{name}", replacement))
    return stack


def log_gap(group, ingredient, suite, name, regime, seed, share):
    warnings.simplefilter("ignore")
    with switched_off(SWITCHES[group].get(ingredient, {})):
        value = run(product, suite, name, regime, seed, share).value
    return float(np.log(gaps(value, _record(suite, name))))


def log_gaps(pool, group, ingredient, runs):
    """By problem."""
    jobs = {
        name: [
            pool.submit(log_gap, group, ingredient, suite, name, regime, seed, share)
            for regime in REGIMES
            for seed in range(runs)
        ]
        for suite, names, share in GROUPS[group]
        for name in names.split()
    }
    return {name: np.array([job.result() for job in batch]) for name, batch in jobs.items()}


def _variance_of_mean(logs):
    """A row is a problem's runs, one regime after the other."""
    return logs.reshape(len(logs) * len(REGIMES), -1).var(axis=1, ddof=1).mean() / logs.size


def main(runs=8, word=""):
    print("| Problems | Without | Gap | Hurts most |\n|---|---|---:|---|")
    with ProcessPoolExecutor() as pool:
        for group, switches in SWITCHES.items():
            chosen = [name for name in switches if word in group or word in name]
            # The whole search gets more runs, since its luck is in every row of the group.
            whole = log_gaps(pool, group, None, 4 * int(runs)) if chosen else {}
            for ingredient in chosen:
                without = log_gaps(pool, group, ingredient, int(runs))
                sides = [np.array([*each.values()]) for each in (without, whole)]
                rises = sides[0].mean(axis=1) - sides[1].mean(axis=1)
                ratio, worst = np.exp(rises.mean()), rises.argmax()
                error = ratio * np.sqrt(sum(map(_variance_of_mean, sides)))
                most = f"`{list(whole)[worst]}` {np.exp(rises[worst]):.1f}"
                print(
                    f"| {group} | {ingredient} | {ratio:.2f} ± {error:.2f} | {most} |", flush=True
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
