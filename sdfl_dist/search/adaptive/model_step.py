"""Where the model says to go: its lowest point within the box, and its valleys."""

import itertools
import math

import numpy as np

from sdfl_dist.arrays import Flags, Floats
from sdfl_dist.search.adaptive.model import MOST_CROSSED, Model
from sdfl_dist.search.space import Space

# Levenberg-Marquardt dampings, relative to the stiffest direction: from Newton's step to a
# short one down the gradient.
DAMPINGS = (1e-8, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3)
CURVATURE_CAUTION = 1.0  # standard errors; a curvature near zero by chance must not fling x away
# Standard errors, from noise and from misfit, that count against a candidate.
BOLD = (0.1, 0.0)  # for a step that is tried before it is taken
CAREFUL = (0.5, 0.1)  # for the answer, which is not
FIRST_RADIUS = 2.0  # steps in each variable
MOST_PAIRED = 12  # integers, for which moves of two at once are tried

VALLEY_SHARE = 0.3  # valleys probed in a sweep, for each variable
VALLEY_FLATNESS = 0.3  # curvature, where each coordinate's is 1; the coordinates see to the rest


def valley_count(variables: int) -> int:
    return math.ceil(VALLEY_SHARE * variables) if 1 < variables <= MOST_CROSSED else 0


def valleys(model: Model, space: Space) -> list[Floats]:
    """The directions in which variables make up for each other, flattest first, one step long.

    A coordinate's step is held short by the valley's walls, too short to feel its floor.
    """
    inside = (space.lower < model.centre) & (model.centre < space.upper)
    if inside.sum() < 2:
        return []
    hessian = model.hessian[np.ix_(inside, inside)]
    stiffness = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-3))
    curvatures, axes = np.linalg.eigh(hessian / stiffness / stiffness[:, None])
    found = np.zeros((len(axes), space.size))
    found[:, inside] = axes.T / stiffness
    found *= model.steps / np.linalg.norm(found, axis=1, keepdims=True)
    return list(found[curvatures < VALLEY_FLATNESS][: valley_count(space.size)])


class TrustRegion:
    def __init__(self, steps: Floats) -> None:
        self._box = FIRST_RADIUS * steps  # not in steps, which shrink while the way is still long

    def radius(self, steps: Floats) -> float:
        return max(1.0, float(np.linalg.norm(self._box / steps)))

    def update(
        self, steps: Floats, length: float, gain: float, change: float, error: float
    ) -> None:
        """After a move of this length, for which the model promised this gain."""
        radius = self.radius(steps)
        if change > error - gain / 4:
            self._box = steps * min(radius, length) / 2 / math.sqrt(steps.size)
        elif change < min(error - gain / 2, 0) and length > 0.4 * radius:
            self._box = steps * 2 * radius / math.sqrt(steps.size)


def lowest_point(
    model: Model, space: Space, radius: float, caution: tuple[float, float]
) -> tuple[Floats, float]:
    """The most promising point within the radius, and the gain that the model expects there."""

    def best_of(points: Floats) -> tuple[float, Floats, float]:
        values, from_noise, from_misfit = model.predict(points)
        scores = values + np.sqrt(caution[0] ** 2 * from_noise + caution[1] ** 2 * from_misfit)
        k = int(scores.argmin())
        return scores[k], points[k], -float(values[k]) * model.unit

    score, point, gain = best_of(np.array([model.centre, *_candidates(model, space, radius)]))
    if space.integer.any():  # rounding may have missed a better neighbour
        moves = _integer_moves(space.integer)
        for _ in range(space.size):
            neighbour = best_of(space.nearest(point + moves))
            if neighbour[0] >= score:
                break
            score, point, gain = neighbour
    return point, gain


def _candidates(model: Model, space: Space, radius: float) -> list[Floats]:
    lower, upper = ((bound - model.centre) / model.steps for bound in (space.lower, space.upper))
    gradient = model.gradient
    pinned = ((lower >= 0) & (gradient > 0)) | ((upper <= 0) & (gradient < 0))
    if not gradient[~pinned].any():
        return []
    curvatures, reduced = np.linalg.eigh(model.hessian[np.ix_(~pinned, ~pinned)])
    axes = np.zeros((len(curvatures), space.size))
    axes[:, ~pinned] = reduced.T
    curvatures = np.hypot(curvatures, CURVATURE_CAUTION * model.curvature_errors(axes))
    convex = (axes.T * curvatures) @ axes
    stiffest = max(curvatures.max(), float(np.linalg.norm(gradient[~pinned])) / radius)
    points = []
    for damping in DAMPINGS:
        matrix = convex + damping * stiffest * np.eye(space.size)
        u, held = _solve(matrix, gradient, np.zeros(space.size), pinned), pinned
        while (outside := (u < lower) | (u > upper)).any():
            held = held | outside
            u = _solve(matrix, gradient, np.clip(u, lower, upper), held)
        u *= radius / max(float(np.linalg.norm(u)), radius)
        for part in (u, u / 2):
            if space.integer.any():  # the other variables make up for the rounding
                whole = np.where(space.integer, np.rint(part * model.steps) / model.steps, part)
                part = part + _solve(matrix, 0 * gradient, whole - part, held | space.integer)
            points.append(space.nearest(model.centre + part * model.steps))
    return points


def _solve(matrix: Floats, gradient: Floats, u: Floats, held: Flags) -> Floats:
    """Minimise the quadratic over the variables that are not held at their value in u."""
    u, free = np.where(held, u, 0), ~held
    u[free] = -np.linalg.solve(matrix[free][:, free], (gradient + matrix @ u)[free])
    return u


def _integer_moves(integer: Flags) -> Floats:
    units = np.eye(integer.size)[integer]
    moves = [*units, *-units]
    if len(units) <= MOST_PAIRED:
        moves += [a + b for a, b in itertools.combinations(moves, 2)]
    return np.array(moves)
