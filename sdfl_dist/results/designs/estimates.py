"""What `estimate` returns."""

from dataclasses import dataclass

from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.arrays import Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each array has a row for each design. Differences are paired, and from the first given."""

    values: Floats  # a column for each seed; NaN where the call failed
    mean: Floats
    stderr: Floats
    interval: Floats
    difference: Floats
    difference_stderr: Floats
    difference_interval: Floats

    def summary(self, row: int) -> Summary:
        return _summary(row, self.mean, self.stderr, self.interval)

    def difference_of(self, row: int) -> Summary:
        return _summary(row, self.difference, self.difference_stderr, self.difference_interval)


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Compared, Comparison):
    """Every design on the same seeds. It prints as a short table, the best mean first.

    Attributes
    ----------
    table : list of dict
        A row for each design: its label, its variables, its means and their 95% intervals.
    labels, points
        Of the designs, in the order given, as all arrays are.
    values, mean, stderr, interval
        Of the objective. `values` has a column for each of `seeds`. With several outputs and no
        objective, they are NaN.
    difference, difference_stderr, difference_interval
        Paired, and from the first design given. Those in `table` are from the best mean.
    outputs : dict
        The same arrays for each output.
    constraints : list
        For each design, a verdict on each constraint.
    nfev, nfail, nreused, success, status, message, notes, rng, calls
        As in a `Result`.
    """

    points: Floats
    seeds: list[int]
    outputs: dict[str, Comparison]
    constraints: list[list[Verdict]]

    @property
    def caption(self) -> str:
        if len(self.rows) == 1 or not self.has_value:
            return "The intervals are at 95%."
        order = f"The {'highest' if self.is_maximum else 'lowest'} mean is first"
        if any(each.status == "violated" for own in self.constraints for each in own):
            order += ", but designs that violate a constraint come last"
        return (
            f"{order}. The lead may be luck: each 95% interval holds by itself, but not for a "
            "design picked from many."
        )


def _summary(row: int, mean: Floats, stderr: Floats, interval: Floats) -> Summary:
    low, high = interval[row].tolist()
    return Summary(float(mean[row]), float(stderr[row]), (low, high))
