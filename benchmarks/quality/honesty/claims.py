"""How often each kind of finding is false: `python -m benchmarks.quality.honesty.claims [RUNS]`.

Four small problems with exact truths run at three levels of noise, normal and log-normal, with
common random numbers in every other run. The noise is 1%, 20% and 100% of what there is to gain.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist import Result, SdflWarning, minimize

LEVELS = {"low": 0.01, "middling": 0.2, "drowning": 1.0}
SHAPES = {
    "normal": lambda rng: rng.normal(),
    "log-normal": lambda rng: (rng.lognormal() - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
}
MATTERS = 0.1  # of the improvement
Noise = Callable[..., float]


class Claim(NamedTuple):
    kind: str
    is_made: bool
    is_true: bool  # whether it is made or not


def solve(simulate: Callable[..., Any], x0: dict[str, Any], seed: int, **options: Any) -> Result:
    warnings.simplefilter("ignore", SdflWarning)
    return minimize(simulate, x0, rng=seed, workers=0, progress=False, **options)


def of_outlook(result: Result, start: float, now: float, best: float) -> Claim:
    """It counts as false if any number of calls could gain much, not only four times as many."""
    return Claim("settled", result.outlook == "settled", now - best <= MATTERS * (start - now))


def variables(noise: Noise, seed: int) -> Iterator[Claim]:
    """One is idle, and one has no effect until it is far from its start."""

    def truth(steep: float, held: float, whole: int, idle: float, late: float) -> float:
        bowl = 0.05 * (steep - 4) ** 2 + 0.02 * (whole - 3.5) ** 2
        return bowl + 0.1 * held + 0.15 * max(late - 6, 0)

    def simulate(seed: int, **x: float) -> float:
        return truth(**x) + noise(seed, *x.values())

    x0 = {"steep": 7.0, "held": 3.0, "whole": 7, "idle": 5.0, "late": 3.0}
    result = solve(simulate, x0, seed, bounds=(0, 10), integrality={"whole": True}, budget=300)
    x, lines = result.variables, result.sensitivity
    for name, line in lines.items():
        yield Claim("an effect", line.effect == "shown", name != "idle")
        yield Claim("no effect", line.effect == "negligible", name == "idle")
    for other in (k for k in (x["whole"] - 1, x["whole"] + 1) if k in lines["whole"].values):
        is_worse = truth(**x | {"whole": other}) > truth(**x) + 1e-9
        yield Claim("a whole number is worse", other not in lines["whole"].ties, is_worse)
    yield of_outlook(result, truth(**x0), truth(**x), 0.005)


def valley(noise: Noise, seed: int) -> Iterator[Claim]:
    """Its noise grows with the value."""

    def truth(a: float, b: float, c: float) -> float:
        return (0.3 * (a + b - 6) ** 2 + 3 * (a - b) ** 2 + abs(c - 2)) / 20

    def simulate(seed: int, **x: float) -> float:
        return truth(**x) + (0.3 + truth(**x)) * noise(seed, *x.values())

    result = solve(simulate, x0 := {"a": 7.0, "b": 6.0, "c": 5.0}, seed, bounds=(0, 9), budget=150)
    for line in result.sensitivity.values():
        yield Claim("an effect", line.effect == "shown", True)
        yield Claim("no effect", line.effect == "negligible", False)
    yield of_outlook(result, truth(**x0), truth(**result.variables), 0)


def designs(noise: Noise, seed: int) -> Iterator[Claim]:
    """The best three of twenty are equal, and the colour is idle."""
    means = np.random.default_rng(seed).permutation(np.r_[0, 0, np.linspace(0, 1.5, 18)])
    truth = {f"d{k}": mean for k, mean in enumerate(means.tolist())}
    choices = (
        {"design": list(truth)} | {"colour": ["red", "blue", "green"]}
        if seed % 4 > 1
        else {"design": list(truth)}
    )

    def simulate(seed: int, design: str, colour: str = "") -> float:
        return truth[design] + noise(seed, int(design[1:]), len(colour))

    x0 = {name: own[0] for name, own in choices.items()} | {"design": f"d{means.argmax()}"}
    result = solve(simulate, x0, seed, choices=choices, budget=240)
    answer, line = result.variables["design"], result.sensitivity["design"]
    rivals = [name for name in truth if name != answer and truth[name] <= truth[answer]]
    yield Claim("the designs not named are worse", len(line.ties) < 19, set(rivals) <= {*line.ties})
    for name, line in result.sensitivity.items():
        yield Claim("an effect", line.effect == "shown", name == "design")
        yield Claim("no effect", line.effect == "negligible", name != "design")
    yield of_outlook(result, 1.5, truth[answer], 0)


def limits(noise: Noise, seed: int) -> Iterator[Claim]:
    """The first and the last bind, in turn. The event has a chance of 1% at most."""

    def simulate(seed: int, a: float, b: float) -> dict[str, float]:
        return {
            "cost": ((a - 5) ** 2 + (b - 5) ** 2) / 30 + noise(seed, a, b),
            "load": a + b + 3 * noise(seed + 1, a, b),
            "tilt": a - b + 3 * noise(seed + 2, a, b),
            "fails": np.random.default_rng([seed, 9]).random() < a / 1000,
        }

    load, total = (7, 9) if seed % 4 > 1 else (12, 7)
    texts = [f"load <= {load}", "tilt <= 2", "fails <= 0.2", f"a + b <= {total}"]
    goal = {"objective": "cost", "constraints": texts, "bounds": (0, 10), "budget": 300}
    result = solve(simulate, {"a": 1.0, "b": 0.5}, seed, **goal)
    for verdict, binds in zip(result.constraints, (load == 7, 0, 0, total == 7), strict=True):
        yield Claim("binding", verdict.binding, bool(binds))
        yield Claim("not binding", verdict.effect == "negligible", not binds)
        is_right = bool(binds) and not (verdict.price < 0.05 or verdict.price > 0.2)  # it is 0.1
        yield Claim("a price, within a factor of 2", verdict.price > 0, is_right)


PROBLEMS = (variables, valley, designs, limits)


def claims(
    problem: Callable[..., Iterator[Claim]], level: str, shape: str, run: int
) -> list[Claim]:
    def noise(seed: int, *x: float) -> float:
        own = SHAPES[shape](np.random.default_rng([seed, *np.array(x, float).view(np.uint32)]))
        shared = SHAPES[shape](np.random.default_rng(seed))
        return float(LEVELS[level] * (0.3 * own + 0.95 * shared if run % 2 else own))

    return list(problem(noise, run))


def show(found: Counter[tuple[str, Claim]]) -> None:
    print("| Claim | " + " | ".join(f"False, {level} noise" for level in LEVELS), end="")
    print(" | Made where it is true, low noise |\n|---|" + "---:|" * (len(LEVELS) + 1))
    for kind in dict.fromkeys(claim.kind for _, claim in found):
        cells = []
        for level in LEVELS:
            wrong, right = (found[level, Claim(kind, True, each)] for each in (False, True))
            cells.append(f"{wrong} of {wrong + right}")
        made, missed = (found["low", Claim(kind, each, True)] for each in (True, False))
        print(f"| {kind} | {' | '.join(cells)} | {made / max(made + missed, 1):.0%} |")


if __name__ == "__main__":
    runs = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    jobs = list(product(PROBLEMS, LEVELS, SHAPES, runs))
    with ProcessPoolExecutor() as pool:
        results = zip(jobs, pool.map(claims, *zip(*jobs, strict=True)), strict=True)
        show(Counter((job[1], claim) for job, own in results for claim in own))
