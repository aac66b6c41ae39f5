"""Values, times, shares and intervals, as the report shows them."""

from typing import Any

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.printing.findings_text import choice_text
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import printable, short


def choice_name(choice: Any) -> str:
    """A blank text gets quotes, without which it would not show."""
    text = choice_text(choice)
    return text if text.strip() else f'"{text}"'


def value_text(problem: Problem, i: int, value: float, exact: bool = False) -> str:
    """Of variable `i`. A point has a choice's index, and a reader wants the choice."""
    if choices := problem.choices.get(problem.names[i]):
        return choice_name(choices.plain[round(value)])
    if exact:
        return str(int(value) if problem.integer[i] else value)
    return short(float(value), problem.step[i])


def one_line(text: str, longest: int) -> str:
    """Cut in the middle, since long names tend to differ at either end."""
    text = " ".join(printable(text).split())
    if len(text) <= longest:
        return text
    return f"{text[: longest // 2]}…{text[-((longest - 1) // 2) :]}"


def rough(value: float) -> str:
    """To two digits."""
    return f"{float(f'{value:.2g}'):zg}"


def time_unit(seconds: float) -> tuple[str, float]:
    """A unit that suits this long a time, and its length in seconds."""
    for name, length in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * length:
            return name, length
    return ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)


def duration(seconds: float) -> str:
    name, length = time_unit(seconds)
    return f"{float(f'{seconds / length:.3g}'):,g}\N{NO-BREAK SPACE}{name}"


def percent(share: float) -> str:
    """A share is never rounded to none or to all."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def against_zero(mean: float, interval: tuple[float, float]) -> list[float]:
    """The interval's ends and the mean between them, as percentages of the farthest from zero."""
    points = [min(max(each, -1e300), 1e300) for each in (interval[0], mean, interval[1])]
    return [round(100 * each / max(map(abs, points)), 1) for each in points]


def correlations(covariance: Floats, problem: Problem) -> dict[int, list[float]]:
    """For each variable that has an error, those with the others that have one."""
    is_number = np.array([name not in problem.choices for name in problem.names])
    kept = np.flatnonzero((np.diag(covariance) > 0) & is_number)
    errors = np.sqrt(np.diag(covariance)[kept])
    matrix = covariance[np.ix_(kept, kept)] / np.outer(errors, errors)
    return dict(zip(kept.tolist(), matrix.tolist(), strict=True))
