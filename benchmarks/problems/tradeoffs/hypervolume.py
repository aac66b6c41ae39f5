"""The hypervolume of a few points, and the score. Less is better in every column."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.json_files import read
from benchmarks.problems.goal import Outputs
from benchmarks.problems.tradeoffs.problems import POINTS, Problem

REFERENCES = Path(__file__).with_name("references.json")
CORNER = 1.1  # the reference point, where the ideal is 0 and the nadir 1


def non_dominated(losses: np.ndarray) -> np.ndarray:
    """The indices of the front, with one of each set of equal points."""
    kept: list[int] = []
    for index in np.lexsort(losses.T):
        if not np.all(losses[kept] <= losses[index], axis=1).any():
            kept.append(index)
    return np.array(kept, int)


def gains(candidates: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The volume that each candidate adds to the points held, by inclusion and exclusion."""
    corners, signs = np.full((1, candidates.shape[1]), -np.inf), np.ones(1)
    for point in held:
        corners, signs = np.vstack([corners, np.maximum(corners, point)]), np.r_[signs, -signs]
    sides = CORNER - np.maximum(candidates[:, None], corners)
    return sides.clip(min=0).prod(axis=2) @ signs


def volume(points: np.ndarray) -> float:
    return float(sum(gains(points[[i]], points[:i])[0] for i in range(len(points))))


def best_few(losses: np.ndarray, starts: int = 5) -> np.ndarray:
    """The indices of the seven with most volume on their own front's scale, found by exchanges."""
    front = non_dominated(losses)
    if len(front) <= POINTS:
        return front
    points = (losses[front] - losses[front].min(axis=0)) / np.ptp(losses[front], axis=0)

    def improved(held: np.ndarray) -> np.ndarray:
        before = -1.0
        while (now := volume(points[held])) > before + 1e-12:
            before = now
            for place in range(POINTS):
                held[place] = gains(points, points[np.delete(held, place)]).argmax()
        return held

    rng = np.random.default_rng(0)
    tries = (improved(rng.choice(len(front), POINTS, replace=False)) for _ in range(starts))
    return front[max(tries, key=lambda held: volume(points[held]))]


def missed(problem: Problem, truths: Iterable[Outputs]) -> float:
    """The share of the best seven points' volume that points with these true means lack."""
    reference = read(REFERENCES)[problem.name]
    ideal, nadir = np.array(reference["ideal"]), np.array(reference["nadir"])
    feasible = [problem.losses(each) for each in truths if np.all(problem.excesses(each) <= 0)]
    if len(feasible) > POINTS:
        raise ValueError(f"more than {POINTS} points were recommended")
    points = (np.reshape(feasible, (-1, len(ideal))) - ideal) / (nadir - ideal)
    return 1 - volume(points) / reference["volume"]
