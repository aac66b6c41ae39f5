"""What replications at a point say of the outputs, the objective and the constraints."""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from sdfl_dist.problem.goals.constraints import Constraint
from sdfl_dist.problem.goals.delta_method import gradient, sums_of_squares
from sdfl_dist.problem.goals.expressions import Expression, is_risk, names_in, risks_in
from sdfl_dist.problem.goals.goal import Goal, column_of
from sdfl_dist.problem.goals.risk import Term, joint
from sdfl_dist.problem.goals.target import Fit
from sdfl_dist.results.statistics import uncertainty
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.intervals import Summary, summarise
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.statistics.uncertainty import Rule
from sdfl_dist.utils.arrays import Floats

ROUNDING = 1e-12  # of the size of a constraint's terms

Effect = Literal["shown", "negligible", "unknown"]


class Verdict(NamedTuple):
    """Of a constraint. A positive slack is room to spare."""

    text: str
    slack: float
    interval: tuple[float, float]
    status: Literal["met", "undecided", "violated"]
    binding: bool = False
    price: float = math.nan  # the surrogate's estimate of the gain from loosening it by 1
    effect: Effect | None = None  # on the answer of a search; "shown" is `binding`


def status_of_slack(low: float, high: float) -> Literal["met", "undecided", "violated"]:
    return "met" if low >= 0 else "violated" if high < 0 else "undecided"


def _summary(term: Term) -> Summary:
    if (count := np.count_nonzero(term.weight) * term.effects.size) < 2:
        return Summary(term.value)
    stderr = float(np.hypot.reduce(term.effects)) / math.sqrt(count * (count - 1))
    reach = max(term.value - term.low, term.high - term.value)  # equal values may hide others
    stderr = stderr or (reach / 2 if reach < math.inf else 0.0)
    return Summary(term.value, stderr, (term.low, term.high))


class Measurement:
    def __init__(
        self, goal: Goal, experience: Experience, fit: Fit | None = None, rule: Rule | None = None
    ) -> None:
        self._goal, self._experience, self._fit, self._rule = goal, experience, fit, rule or Rule()

    def output(self, name: str, calls: Replications) -> Summary:
        return self._output(name, calls.of((name,))[:, 0])

    def _output(self, name: str, values: Floats) -> Summary:
        if not self._experience.names:  # a run that ended in format 1 shows what it showed then
            return summarise(values)
        return uncertainty.of_output(values, self._experience.range_of(name), self._rule)

    def outputs(self, calls: Replications) -> dict[str, Summary]:
        names = calls.own_names(not self._goal.text)
        return {
            name: self._output(name, column)
            for name, column in zip(names, calls.of(names).T, strict=True)
        }

    def objective(self, x: Floats, calls: Replications) -> Summary:
        if not self._goal.target:
            return self.expression(self._goal.objective, x, calls)
        mean, stderr, (low, high) = uncertainty.skewed(self._sums_of_squares(calls), self._rule)
        return Summary(max(mean, 0.0), stderr, (max(low, 0.0), max(high, stderr, 0.0)))

    def improvement(self, sign: int, *both: tuple[Floats, Replications]) -> Summary:
        """From the first point to the second."""
        if not self._goal.target:
            return self.difference(self._goal.objective, sign, *both)
        (_, here), (_, there) = both
        pairs = min(here.size, there.size)
        worked = here[:pairs].worked & there[:pairs].worked
        first, second = (self._sums_of_squares(each[:pairs][worked]) for each in (here, there))
        return uncertainty.skewed(first - second, self._rule)

    def expression(self, expression: Expression, x: Floats, calls: Replications) -> Summary:
        symbols, names = self._used(expression)
        if not names:
            value = float(self._goal.evaluate(expression, x, np.empty(0)))
            return Summary(value, 0.0, (value, value))
        function = partial(self._goal.evaluate, expression, x, symbols=symbols)
        if risks_in(expression):
            return _summary(joint(function, self._terms(symbols, calls)))
        if isinstance(expression, str):
            return self.output(names[0], calls)
        return uncertainty.of_function(
            function, calls.of(names), list(map(self._experience.range_of, names)), self._rule
        )

    def difference(
        self, expression: Expression, sign: int, *both: tuple[Floats, Replications]
    ) -> Summary:
        """`sign` times its value at the first point less that at the second, on shared seeds."""
        (x, here), (y, there), (symbols, names) = *both, self._used(expression)
        pairs, count = min(here.size, there.size), len(names)

        def function(means: Floats) -> Floats:
            first = self._goal.evaluate(expression, x, means[..., :count], symbols)
            with np.errstate(all="ignore"):
                return (
                    sign * (first - self._goal.evaluate(expression, y, means[..., count:], symbols))
                    + 0.0
                )

        if not names or (np.array_equal(x, y) and pairs > 1):
            value = 0.0 if names else float(function(np.empty(0)))
            return Summary(value, 0.0, (value, value))
        if risks_in(expression):
            terms = [term for calls in (here, there) for term in self._terms(symbols, calls)]
            return _summary(joint(function, terms))
        table = np.hstack([here[:pairs].of(names), there[:pairs].of(names)])
        if not self._experience.names:
            return summarise(function(table))
        ranges = list(map(self._experience.range_of, names))
        cancels = uncertainty.cancels(here[:pairs].table, there[:pairs].of(here.names))
        return uncertainty.of_pairs(function, table, ranges, self._rule, cancels)

    def verdict(self, constraint: Constraint, x: Floats, calls: Replications) -> Verdict:
        if constraint.expression is not None and constraint in self._goal.on_outputs:
            slack, _, (low, high) = self.expression(constraint.expression, x, calls)
            least = np.fmin.reduce(np.abs(calls.of(self._goal.outputs)), initial=np.nan)
            rounding = self._goal.rounding(constraint.expression, x, least)
            slack, low, high = (0.0 if abs(v) <= rounding else v for v in (slack, low, high))
        else:
            slack = float(self._goal.slack(constraint, x))
            of_points = partial(self._goal.slack, constraint)
            if abs(slack) <= ROUNDING * np.abs(gradient(of_points, x, np.abs(x)) * x).sum():
                slack = 0.0
            slack = -abs(slack) + 0.0 if constraint.is_equality else slack
            low = high = slack
        return Verdict(constraint.text, slack, (low, high), status_of_slack(low, high))

    def _terms(self, symbols: tuple[str, ...], calls: Replications) -> list[Term]:
        terms = []
        for symbol in symbols:
            name = column_of(symbol)
            values, seen = calls.of((name,))[:, 0], self._experience.range_of(name)
            if is_risk(symbol):
                terms.append(uncertainty.of_risk(symbol, values, seen, self._rule))
            else:
                mean, _, (low, high) = self._output(name, values)
                terms.append(Term(mean, low, high, values - mean, np.isfinite(values).sum()))
        return terms

    def _sums_of_squares(self, calls: Replications) -> Floats:
        """Without a sigma or a fit that has found one, all the data weigh the same."""
        target = self._goal.target
        assert target
        sigma = self._fit.sigma if self._fit else target.observed_sigma
        if not len(outputs := calls.of(target.observed_names)[calls.worked]):
            return np.empty(0)
        residuals = (outputs - target.observed) / (1 if sigma is None else sigma)
        return sums_of_squares(residuals.clip(-1e150, 1e150))

    def _used(self, expression: Expression) -> tuple[tuple[str, ...], tuple[str, ...]]:
        outputs = dict(zip(self._goal.symbols, self._goal.outputs, strict=True))
        symbols = tuple(name for name in names_in(expression) if name in outputs)
        return symbols, tuple(outputs[symbol] for symbol in symbols)
