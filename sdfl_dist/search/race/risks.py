"""A race on a quantile, a CVaR or a standard deviation, whose bounds are not those of a mean."""

import math
from functools import partial

import numpy as np

from sdfl_dist.problem.goals.expressions import Expression, Statistic, is_risk, names_in
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.goals.risk import Term, fewest_calls, joint, measure
from sdfl_dist.search.race.bounds import Bounds, Scores, bounds, scores_of, unseen_jumps
from sdfl_dist.search.race.calls import Calls
from sdfl_dist.search.race.constants import DOUBT, RISK_LOOKING
from sdfl_dist.search.race.forecasts import Forecast
from sdfl_dist.utils.arrays import Counts, Floats


def calls_to_bound(statistic: Statistic, risk: float) -> int:
    return fewest_calls(statistic, risk / RISK_LOOKING)


def scores(goal: Goal, expression: Expression, points: Floats, calls: Calls, risk: float) -> Scores:
    symbols = tuple(name for name in names_in(expression) if name in goal.symbols)
    columns = [calls.outputs[:, goal.symbols.index(symbol)] for symbol in symbols]
    means = {
        symbol: bounds(calls, scores_of(goal, symbol, points, calls), risk)
        for symbol in symbols
        if not is_risk(symbol)
    }
    events = [unseen_jumps(calls, column) for column in columns]
    values = np.full(calls.design.size, np.nan)
    reaches = np.full((2, calls.designs), np.inf)
    for design, rows in enumerate(_rows_by_design(calls)):
        if not (rows := rows[~np.isnan(calls.outputs[rows]).any(axis=1)]).size:
            continue
        terms = []
        for symbol, column, event in zip(symbols, columns, events, strict=True):
            if is_risk(symbol):
                terms.append(measure(symbol, column[rows], risk / RISK_LOOKING, event[design]))
            else:
                mean, _, low, high, count = (part[design] for part in means[symbol])
                terms.append(Term(mean, low, high, column[rows] - mean, count))
        found = joint(partial(goal.evaluate, expression, points[design], symbols=symbols), terms)
        if math.isfinite(found.value):
            values[rows] = found.value + found.effects
            reaches[:, design] = found.value - found.low, found.high - found.value
    nothing = np.zeros(calls.designs)
    return Scores(values, nothing, nothing, (reaches[0], reaches[1]))


def behind(calls: Calls, own: Scores, leader: int) -> Bounds:
    """Each design has its own calls in this, since the leader's first few say little of a tail."""
    assert own.reaches
    count, means = calls.count(~np.isnan(own.values)), calls.mean(own.values)
    effects = np.nan_to_num(own.values - means[calls.design]) / count.clip(1)[calls.design]
    leaders = np.nan_to_num(calls.of_design(leader, effects))[calls.replication]
    errors, shared = np.sqrt(calls.total(effects**2)), calls.total(effects * leaders)
    alike = np.nan_to_num(shared / (errors * errors[leader])).clip(-1, 1)
    alike *= 1 - 1 / np.sqrt(np.minimum(count, count[leader]).clip(1))  # few may agree by chance

    def apart(a: Floats, b: float) -> Floats:
        squares = a * a + b * b - 2 * alike * a * b
        return np.where(np.isnan(squares), np.inf, np.sqrt(squares))

    (down, up), gaps = own.reaches, means - means[leader]
    middle = np.nan_to_num(gaps)
    low, high = middle - apart(down, up[leader]), middle + apart(up, down[leader])
    return Bounds(gaps, apart(errors, errors[leader]), low, high, count)


def forecast(
    goal: Goal, sign: int, points: Floats, calls: Calls, own: Scores, of_means: Forecast
) -> Forecast:
    """Few calls understate a tail. The design with the most shows by how much, on those seeds."""
    count, means = calls.count(~np.isnan(own.values)), calls.mean(own.values)
    if not count[reference := int(np.lexsort((means, -count))[0])]:
        return of_means
    outputs = calls.outputs[_rows_by_design(calls)[reference]]
    sizes, places = np.unique(calls.made.clip(1), return_inverse=True)
    early = [_objective(goal, points[reference], outputs[:size]) for size in sizes]
    luck = np.nan_to_num(sign * np.array(early) - means[reference])[places]
    noise = np.nanstd(own.values[calls.design == reference])
    errors = np.maximum(of_means.error, noise / np.sqrt(count.clip(1)))
    lacking = np.sqrt(1 - count / count[reference])
    return Forecast(means - luck, errors, means - luck + DOUBT * errors * lacking)


def _objective(goal: Goal, x: Floats, outputs: Floats) -> float:
    values = goal.per_call(x, outputs)
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _rows_by_design(calls: Calls) -> list[Counts]:
    """Each in the order of its replications."""
    return np.split(np.lexsort((calls.replication, calls.design)), np.cumsum(calls.made)[:-1])
