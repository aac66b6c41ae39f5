"""A variable's choices as the labels of an axis."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from sdfl_dist.problem.domain.choices import is_quantity
from sdfl_dist.report.formatting import choice_name, one_line

LONGEST_LABEL, MOST_LABELS = 15, 8


def choice_labels(choices: Sequence[Any], longest: int = LONGEST_LABEL) -> list[str]:
    """In the order of the list. Those that would read alike get their place in it."""
    labels = [one_line(choice_name(each), longest) for each in choices]
    counts = Counter(labels)
    return [f"{label} #{k}" if counts[label] > 1 else label for k, label in enumerate(labels, 1)]


def index_of(choice: Any, choices: Sequence[Any]) -> int:
    """`list.index` would take True for 1."""
    return [repr(each) for each in choices].index(repr(choice))


def upwards(indices: Sequence[int], choices: Sequence[Any]) -> list[int]:
    """Numbers rise along the axis, and other choices read from the top as in their list."""
    if all(map(is_quantity, choices)):
        return sorted(indices, key=choices.__getitem__)
    return sorted(indices, reverse=True)


def draw_choice_axis(ax: Axes, indices: Sequence[int], choices: Sequence[Any]) -> None:
    """The choices with these indices lie at the heights 0, 1, 2 and so on."""
    labels, heights = choice_labels(choices), range(len(indices))
    shown = heights[:: math.ceil(len(heights) / MOST_LABELS)]
    ax.set_yticks(shown, [labels[indices[k]] for k in shown], parse_math=False, usetex=False)
    ax.set_ylim(-0.6, len(heights) - 0.4)
