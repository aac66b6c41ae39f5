"""Which of the starts leads, and which give up their share."""

import math

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.search.multistart.constants import (
    ADOPTED,
    FEWEST_INFEASIBLE,
    FEWEST_ROUNDS,
    SAME_BASIN,
    SURE,
)
from sdfl_dist.search.multistart.start import Standing, Start
from sdfl_dist.search.protocol import Batch, Heard


def compare(starts: list[Start], racing: list[Start], count: int, draw: int) -> Batch:
    """All incumbents on the same fresh seeds, which had no part in choosing them."""
    entries = [{"start": starts.index(start), **start.as_compared()} for start in racing]
    requests = [Request(start.position, 0, count) for start in racing]
    return Batch(requests, plan={"draw": draw, "entries": entries})


def take_comparison(starts: list[Start], heard: Heard) -> None:
    for entry, outputs in zip(heard.plan["entries"], heard.values, strict=True):
        starts[entry["start"]].take_comparison(heard.plan["draw"], entry, outputs)


def lead(start: Start, other: Start) -> tuple[float, float]:
    """By how much the start is lower than the other, and the standard error of that.

    Their models pool more calls, but do not know what luck the two have shared.
    """
    ours, theirs = _on_one_scale(start, other), _on_one_scale(other, start)
    gap, error = theirs.value - ours.value, math.hypot(ours.error, theirs.error)
    draws = sorted(start.comparisons.keys() & other.comparisons.keys())
    gaps = np.concatenate([[], *(other.comparisons[k] - start.comparisons[k] for k in draws)])
    if (gaps := gaps[np.isfinite(gaps)]).size > 1 and error:
        # No squares, which a penalty such as the largest float would overflow.
        count, mean = gaps.size, float((gaps / gaps.size).sum())
        scatter = math.hypot(*(gaps - mean), math.hypot(ours.noise, theirs.noise) / math.sqrt(2))
        paired = math.hypot(scatter * math.sqrt((count + 2) / count**3), ours.drift, theirs.drift)
        share = error / math.hypot(error, paired)
        gap, error = gap + share**2 * (mean - gap), share * paired
    return gap, error


def leader(starts: list[Start]) -> Start:
    best, *others = [start for start in starts if start.has_standing] or starts[:1]
    for start in others:
        if start.standing.excess or best.standing.excess:
            best = start if start.standing.excess < best.standing.excess else best
        elif lead(start, best)[0] > 0:
            best = start
    return best


def thin_out(starts: list[Start], most: int) -> None:
    """Drop those that share a better one's basin or are clearly beaten, and then the least hopeful.

    One that is too new to judge stays.
    """
    first = leader(starts)
    hopes = {start: _hope(start, first) for start in starts if start is not first}
    kept = [first]
    for start in sorted(hopes, key=lambda each: (each.standing.excess, -hopes[each])):
        twin = next((each for each in kept if _share_a_basin(start, each)), None)
        is_out = start.state.rounds >= FEWEST_ROUNDS and (hopes[start] < 0 or len(kept) >= most)
        if twin:
            twin.adopt(start.samples[twin.steps_to(start.samples.points) <= ADOPTED])
        start.is_dropped = bool(twin or is_out)
        if not start.is_dropped:
            kept.append(start)


def _hope(start: Start, first: Start) -> float:
    """By how much it may yet beat the leader."""
    if not start.has_standing:
        return 0.0
    if start.standing.excess:
        return -float(start.state.rounds >= FEWEST_INFEASIBLE and not first.standing.excess)
    gap, error = lead(start, first)
    potential = 0.0 if start.converged else _on_one_scale(start, first).potential
    return gap + SURE * error + potential


def _share_a_basin(start: Start, other: Start) -> bool:
    steps = max(start.steps_to(other.position), other.steps_to(start.position))
    return bool(start.has_standing and steps <= SAME_BASIN)


def _on_one_scale(start: Start, other: Start) -> Standing:
    """A calibration without sigma weighs its residuals anew at each place."""
    standing, sigma = start.standing, np.minimum(start.sigma, other.sigma)
    if not (start.residuals.size and start.value > 0):
        return standing
    ratio = float(((start.residuals / sigma) ** 2).sum()) / start.value
    return Standing(*(ratio * each for each in standing))
