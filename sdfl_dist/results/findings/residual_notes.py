"""What a calibration's residuals say against the model, and against the intervals."""

import math

from scipy.special import chdtri

from sdfl_dist.problem.goals.target import ResidualCheck, Target
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.utils.text import printable

BY_CHANCE = 0.01  # that a right model fits so badly
CAUSES = "Either the search has not reached the best fit, the model lacks something, or the data's"


def residual_notes(target: Target, state: RunState, misfit: Summary, variables: int) -> list[str]:
    check = state.findings.fit.residuals if state.findings.fit else ResidualCheck()
    notes = _of_size(target, state, misfit, variables)
    if check.excess and not notes:
        notes.append(
            f"The model fits worse than its own scatter can explain. {CAUSES} errors are about "
            f"{check.excess:.2g} times that scatter. The intervals may be too narrow."
        )
    if check.unmatched is not None and not notes:
        name = printable(target.observed_names[check.unmatched])
        notes.append(
            f"The fit is far from the observation {name}, by much more than the simulator's "
            "scatter there. Check it, or give a sigma."
        )
    if share := check.correlation:
        factor = min(math.sqrt((1 + share) / (1 - share)), math.sqrt(target.observed.size))
        notes.append(
            f"The residuals follow a pattern: neighbours have a correlation of about {share:.1f}. "
            f"{CAUSES} errors are correlated. The intervals do not allow for that, so they are too "
            f"narrow, by a factor of {factor:.1f} or more."
        )
    return notes


def is_poor(target: Target, state: RunState, misfit: Summary, variables: int) -> bool:
    return bool(_of_size(target, state, misfit, variables))


def _of_size(target: Target, state: RunState, misfit: Summary, variables: int) -> list[str]:
    """By the fresh seeds."""
    freedom = max(target.observed.size - variables, 1)
    limit, standard = chdtri(freedom, BY_CHANCE), "sigma"
    if target.sigma is None:  # a run's outputs may all move together
        limit, standard = target.observed.size * chdtri(1, BY_CHANCE), "its own scatter"
    has_standard = target.sigma is not None or state.seed_check.saw_noise
    if not (has_standard and misfit.mean - 2 * misfit.stderr > limit):
        return []
    return [
        f"The model fits worse than {standard} can explain: the sum of squares is "
        f"{misfit.mean:.4g}, where about {freedom:,} is expected. {CAUSES} errors are "
        f"{math.sqrt(misfit.mean / freedom):.2g} times as large. The intervals may be too narrow."
    ]
