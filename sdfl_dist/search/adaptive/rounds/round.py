"""A round's calls: its points, their replications, and which of them share their seeds."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import (
    ARRIVED,
    BESIDE_PROBES,
    BLIND_FILL,
    FEW_SHARING,
    FILL,
    FIRST_PROPOSALS,
    LEAST_FOR_SCATTER,
    LONG_MOVE,
    LOSS_SHARING,
    LOSSES_DOMINATE,
    MOST_FOR_LEVEL,
    MOST_PARTS,
    RARE_NOISE_CALLS,
    RARE_NOISE_SHARE,
    RISK_SHARING,
)
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.rounds import round_size, scouts
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.surrogate.constants import CONTRASTS
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.utils.arrays import Floats


class Block(NamedTuple):
    """Points that share their seeds."""

    points: Floats
    replications: int


class Round(NamedTuple):
    """All that the search must know of it when its values come, which may be rounds later."""

    blocks: list[Block]  # the last begins with the centre, and ends with the scouts
    scouts: int
    centre: Floats
    incumbent: Floats  # from which the move to the centre was made
    is_probing: bool  # its calls alone are to decide
    calls_left: int
    is_look: bool = False  # it only looks for rare noise

    @classmethod
    def of(cls, state: State, blocks: list[Block], scouts: int, left: int) -> "Round":
        path = state.path
        return cls(blocks, scouts, path.centre, path.incumbent, state.trust.is_lost, left)


def next_round(
    space: Space,
    feasible: FeasibleSet | None,
    goal: Responses,
    state: State,
    left: int,
    batch: int | None,
    is_alone: bool,
) -> Round:
    if len(state.plan.look):
        look = Block(state.plan.look, max(calls_to_look(left), 1))
        return Round.of(state, [look], 0, left)._replace(is_look=True)
    count, replications, at_centre = _sizes(state, space.size, left, batch)
    rng, steps = np.random.default_rng([0, state.next_draw]), state.steps
    far = scouts.points(
        space,
        steps,
        state.path.centre,
        scouts.count(space, steps, count, state.rounds),
        state.rounds,
        # No step shows an effect on a single yes or no, however large it is.
        is_blind=not (steps.saw_effect or state.memory.is_chance.any()),
    )
    if feasible:
        far = feasible.nearest(far, steps.lengths)
    near = _points(space, feasible, state, count - len(far), is_alone, rng)
    if not state.is_exact:  # integers may leave fewer points than there is room for
        replications = max(replications, count * replications // (len(near) + len(far)))
    sharing = _sharing(space, goal, state)
    # With small blocks the centre's replications are in parts too, which keeps more contrasts.
    parts = min(math.ceil(at_centre / (CONTRASTS + 1)), MOST_PARTS if sharing else 1)
    blocks = [Block(near[:1], (at_centre + k) // parts) for k in range(parts)]
    own, *others = np.array_split(near, max(len(near) // sharing, 1) if sharing else 1)
    blocks += [Block(points, replications) for points in (*others, np.vstack([own, far]))]
    return Round.of(state, blocks, len(far), left)


def calls_to_look(left: int) -> int:
    return int(min(RARE_NOISE_SHARE * left, RARE_NOISE_CALLS))


def _sizes(state: State, n: int, left: int, batch: int | None) -> tuple[int, int, int]:
    """The points, the replications of each, and further calls at the centre."""
    if state.is_exact:
        return *round_size.split_without_noise(left, n, batch), 0
    calls = round_size.next_round(state.spent, left, n, batch)
    calls -= not state.spent  # room for the driver's check of the seed
    level = min(int(state.plan.level_share * calls), max(calls - n - BESIDE_PROBES, calls // 4))
    count, replications = round_size.split(calls - level, n, bool(state.plan.sharing))
    return count, replications, level and max(calls - count * replications, 0)


def _sharing(space: Space, goal: Responses, state: State) -> int | None:
    """The points that share their seeds, if not all do.

    An objective that is curved in the outputs, as a calibration's is, needs their levels as
    much as their differences. A chance needs nothing else.
    """
    if state.is_exact or state.trust.is_lost:
        return None
    if goal.risks and not goal.target:
        return RISK_SHARING
    if goal.target or goal.objective_is_curved:
        return 2
    if state.memory.is_chance.all():
        return 1
    # A search that has arrived looks for the seeds that would disagree, if it has calls to spare
    # or has run into a bound, as it does where a loss that it has not met would hold it back.
    is_on_bound = ((state.path.centre == space.lower) | (state.path.centre == space.upper)).any()
    has_arrived = state.rounds and not _doubled(state) and (state.replications > 1 or is_on_bound)
    return state.plan.sharing or (FEW_SHARING if has_arrived else None)


def sharing_for(region: Region) -> int | None:
    """The more the seeds disagree about the way downhill, the fewer points share one."""
    usual_noise = region.objective.raw_size(region.objective.call_noise)
    if region.bad_days and region.bad_days.noise(region.centre) > LOSSES_DOMINATE * usual_noise:
        return LOSS_SHARING
    models = region.model.models
    disagree = any(each.noise_is_shared(region.replications) for each in models)
    return FEW_SHARING if disagree else None


def _points(
    space: Space,
    feasible: FeasibleSet | None,
    state: State,
    count: int,
    is_alone: bool,
    rng: np.random.Generator,
) -> Floats:
    """Up to `count` distinct points, the most needed first."""
    y, steps, n = state.path.centre, state.steps.lengths, space.size
    first, later = np.split(state.plan.proposals, [min(FIRST_PROPOSALS, count // 4)])
    ahead = [*_doubled(state), *state.plan.repeats, *first]
    probes, reach = _probes(space, state, count), FILL
    if not is_alone and state.rounds and not state.trust.is_lost:
        probes = probes[:n]  # the round that is out has the other side's
    middle = [*probes, *ahead] if state.trust.is_lost else [*ahead, *probes]
    if not is_alone and state.plan.rounds:  # nothing has been heard since those were asked for
        middle, later, reach = [], later[state.plan.rounds * count // 2 :], BLIND_FILL
    filling = y + reach / math.sqrt(n) * steps * rng.normal(size=(3 * count, n))
    points = space.nearest(np.vstack([y, state.path.incumbent, *middle, later, filling]))
    for bound in (space.lower, space.upper):  # rounding must not pass for a gap
        points = np.where(np.abs(points - bound) < 1e-9 * steps, bound, points)
    if feasible:  # a probe keeps its own move, and the other variables make room for it
        held = (points != y) & ((points != y).sum(axis=1, keepdims=True) == 1)
        points = feasible.nearest(points, steps, held)
    _, distinct = np.unique(points + 0.0, axis=0, return_index=True)  # -0.0 + 0.0 is 0.0
    return points[np.sort(distinct)[:count]]


def _probes(space: Space, state: State, count: int) -> list[Floats]:
    """The paper's ±eᵢ. Where only some fit into a round, they take turns."""
    y, steps, n = state.path.centre, state.steps.lengths, space.size
    order = np.roll(np.arange(n), -state.rounds * (count // 2)).tolist()
    strides = np.where((np.arange(n) + state.rounds) % 2, steps, -steps)
    return [space.moved(y, i, way * strides[i]) for way in (1, -1) for i in order]


def _doubled(state: State) -> list[Floats]:
    """The paper's linesearch, all at once: a long move doubled, and doubled again."""
    y, move = state.path.centre, state.path.centre - state.path.previous
    return [y + move, y + 3 * move] if np.abs(move / state.steps.lengths).max() > LONG_MOVE else []


def level_share(region: Region, y: Floats) -> float:
    """Shared seeds compare points well, but a level takes many different ones.

    Levels matter for a binding constraint, and for outputs that are to match data.
    """
    pairs = zip(region.multipliers[1:], region.excesses, strict=True)
    level, least = math.hypot(*(weight * each.call_noise for weight, each in pairs)), 0.0
    if region.misfit:
        level, least = math.hypot(level, region.misfit.call_noise), LEAST_FOR_SCATTER
    if not level or not region.multipliers[0] or region.steps_to(y) > ARRIVED:
        return least
    return max(MOST_FOR_LEVEL * level / (level + region.model.probe_noise), least)
