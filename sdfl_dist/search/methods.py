"""The values that `method=` takes."""

import math
from dataclasses import dataclass
from typing import ClassVar

from sdfl_dist.errors import warn
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.fitting.search import CalibrationSearch, suits
from sdfl_dist.search.front.search import FrontSearch
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.search.multistart.box import kinds_of_choices
from sdfl_dist.search.multistart.choices import ChoiceSearch
from sdfl_dist.search.multistart.search import MultiStart
from sdfl_dist.search.paper import Constants, PaperSearch
from sdfl_dist.search.protocol import Search
from sdfl_dist.utils.checks import between, is_number, refusal


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default: SDFL's sweeps on a surrogate of all the calls, with a wide round for each.

    Parameters
    ----------
    tol : float
        Stop once every step is below this share of its first size, which only happens where
        there is next to no noise. Without any, it also stops when its rounds find no more gain.
    """

    has_wide_rounds: ClassVar[bool] = True  # which follow `batch` and the calls that are left

    tol: float = 1e-8

    def __post_init__(self) -> None:
        between("tol", self.tol, 0)

    def start(self, problem: Problem, key: int = 0) -> Search:
        """`key` follows from the run's seed, so that another seed explores other points."""
        if problem.goal.objectives:
            return FrontSearch(problem, key)
        has_choices = any(name not in problem.fixed for name in problem.choices)
        if has_choices and kinds_of_choices(problem)[1].all():
            return ChoiceSearch(problem, key)
        if has_choices or (problem.starts > 1 and problem.space.size):
            return MultiStart(problem, self.tol, key)
        return (CalibrationSearch if suits(problem) else AdaptiveSearch)(problem, self.tol)


@dataclass(frozen=True, kw_only=True)
class Paper:
    """Algorithm 1 of De Santis, Liuzzi and Lucidi (arXiv:2508.00495), with its sample size.

    Parameters
    ----------
    theta : float
        θ in (0, 1): the steps shrink by it when a whole sweep fails.
    gamma : float
        γ > 2: a step α must gain γ·c·ε_f·α².
    eta : float
        η in (0, 1]: no step is below this share of the largest.
    c, eps_f : float
        Only their product matters, and one left out is 1. With both left out, the product is
        chosen so that the first sweep has 8 replications a point, or is 1e-6 without noise.
    beta : float
        β in (0, 1): how sure each estimate is to lie within c·ε_f·δ² of the truth. By default,
        halfway between 1 and the least value for which convergence is proved. A smaller one gets a
        warning.
    variance : float
        V, a bound on the variance of one call. By default it is estimated from up to 16 calls at
        `x0`, which steps outside the paper's guarantee.
    tol : float
        Stop once every step is below this share of its first size.
    """

    has_wide_rounds: ClassVar[bool] = False

    theta: float = 0.5
    gamma: float = 6.0
    eta: float = 0.5
    c: float | None = None
    eps_f: float | None = None
    beta: float | None = None
    variance: float | None = None
    tol: float = 1e-8

    def __post_init__(self) -> None:
        between("theta", self.theta, 0, 1)
        between("gamma", self.gamma, 2)
        between("tol", self.tol, 0)
        if not (is_number(self.eta) and 0 < self.eta <= 1):
            raise refusal("eta", self.eta, "a number above 0 and at most 1")
        for name, value in (("c", self.c), ("eps_f", self.eps_f)):
            if value is not None:
                between(name, value, 0)
        if self.variance is not None and not (is_number(self.variance) and self.variance >= 0):
            raise refusal("variance", self.variance, "a number of at least 0, or None")
        least = self._least_beta()
        if self.beta is None:
            object.__setattr__(self, "beta", (1 + least) / 2)
        elif between("beta", self.beta, 0, 1) <= least:
            warn(f"beta={self.beta} is too small for the proof, which needs beta > {least:.4f}.")

    def start(self, problem: Problem, key: int = 0) -> Search:
        assert self.beta is not None
        unset = self.c is None and self.eps_f is None
        c_eps = math.nan if unset else (self.c or 1) * (self.eps_f or 1)
        variance = math.nan if self.variance is None else self.variance
        constants = Constants(
            self.theta, self.gamma, self.eta, self.beta, c_eps, variance, self.tol
        )
        return PaperSearch(problem, constants)

    def _least_beta(self) -> float:
        """Solve β²/(1-β²) = 4ν / min{ν(γ-2)η², (1-ν)(1-θ²)} at the best ν, its lower limit.

        The paper's proposition has 2ν here, but its proof needs 4ν.
        """
        nu = 1 / (1 + (self.gamma - 2) / 4)
        odds = 4 * nu / min(nu * (self.gamma - 2) * self.eta**2, (1 - nu) * (1 - self.theta**2))
        return math.sqrt(odds / (1 + odds))


METHODS: dict[str, type[Adaptive | Paper]] = {"adaptive": Adaptive, "paper": Paper}
