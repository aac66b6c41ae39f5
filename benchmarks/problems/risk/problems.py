"""Six goals about the bad days. In each half the first is on a third-party simulator.

The truth is the statistic of many replications on a reserved seed. For a third-party simulator they
come from a fast twin with the same distribution, which `references` compares with it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import exprel

from benchmarks.problems.goal import Outputs
from benchmarks.problems.risk.measures import FUNCTIONS, Functions, Samples, evaluate
from benchmarks.problems.simulations import RESERVED_SEED
from benchmarks.problems.tradeoffs import outbreak
from benchmarks.problems.tradeoffs.problems import unpaired

REFERENCES = Path(__file__).with_name("references.json")
REPLICATIONS = 200_000
MULTIPLIERS_CHARGED = 2

Simulate = Callable[[np.ndarray, int], Outputs]


@dataclass(frozen=True)
class Problem:
    name: str
    simulate: Simulate
    population: Callable[[np.ndarray], Samples]  # the replications that the truth rests on
    objective: str
    x0: np.ndarray
    bounds: np.ndarray  # a row for each variable
    sign: int = 1  # -1 to maximise
    limit: tuple[str, float] | None = None  # an expression, and the most that it may be
    whole: tuple[int, ...] = ()

    @property
    def integrality(self) -> np.ndarray:
        return np.isin(range(len(self.x0)), self.whole)

    def rounded(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.integrality, np.round(x), x)

    def sample(self, x: np.ndarray, seeds: Sequence[int]) -> Samples:
        calls = [self.simulate(x, seed) for seed in seeds]
        return {name: np.array([call[name] for call in calls]) for name in calls[0]}

    def loss(self, samples: Samples, functions: Functions = FUNCTIONS) -> float:
        return self.sign * evaluate(self.objective, samples, functions)

    def slack(self, samples: Samples, functions: Functions = FUNCTIONS) -> float:
        return self.limit[1] - evaluate(self.limit[0], samples, functions) if self.limit else np.inf

    def fined(self, samples: Samples, multiplier: float) -> float:
        excess = max(-self.slack(samples), 0)
        return self.loss(samples) + MULTIPLIERS_CHARGED * multiplier * excess


def _model(
    draw: Callable[[np.random.Generator, int], np.ndarray],
    outputs: Callable[[np.ndarray, np.ndarray], Samples],
    paired: bool = True,
) -> tuple[Simulate, Callable[[np.ndarray], Samples]]:
    """The simulator and the population of `outputs(x, draw(rng, replications))`."""
    reserved = cache(lambda: draw(np.random.default_rng(RESERVED_SEED), REPLICATIONS))

    def simulate(x: np.ndarray, seed: int) -> Outputs:
        rng = np.random.default_rng(seed) if paired else unpaired(x, seed)
        return {name: float(values[0]) for name, values in outputs(x, draw(rng, 1)).items()}

    return simulate, lambda x: outputs(x, reserved())


def appointments() -> Problem:
    """Ciw: book 13 patients to end early, with nobody waiting over half an hour on 9 days in 10.

    Each variable is three successive gaps between appointments, in minutes.
    """

    def consultations(rng: np.random.Generator, days: int) -> np.ndarray:
        return rng.lognormal(2.1, 0.6, (13, days))

    def session(x: np.ndarray, seed: int) -> Outputs:
        import ciw

        lengths = consultations(np.random.default_rng(seed), 1)[:, 0].tolist()
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([0.0, *x.repeat(3).tolist(), np.inf])],
            service_distributions=[ciw.dists.Sequential(lengths)],
            number_of_servers=[1],
        )
        clinic = ciw.Simulation(network)
        clinic.simulate_until_max_customers(len(lengths))
        visits = clinic.get_all_records()
        return {
            "finish": max(visit.exit_date for visit in visits),
            "wait": max(visit.waiting_time for visit in visits),
        }

    def twin(x: np.ndarray, lengths: np.ndarray) -> Samples:
        wait = longest = np.zeros(lengths.shape[1])
        for gap, length in zip(x.repeat(3), lengths[:-1], strict=True):
            wait = np.maximum(wait + length - gap, 0)
            longest = np.maximum(longest, wait)
        return {"finish": 3 * x.sum() + wait + lengths[-1], "wait": longest}

    return Problem(
        "appointments",
        session,
        _model(consultations, twin)[1],
        "finish",
        x0=np.full(4, 16.0),
        bounds=np.tile([2.0, 25], (4, 1)),
        limit=("quantile(wait, 0.9)", 30),
    )


def portfolio() -> Problem:
    """Five holdings: two that now and then crash, one normal, and two with a long upside.

    The standard deviation understates the risk of the first kind and overstates that of the last.
    """

    def returns(rng: np.random.Generator, count: int) -> np.ndarray:
        crashes = 0.08 - (rng.random((2, count)) < 0.08)
        normal, upsides = rng.normal(size=(1, count)), rng.lognormal(0, 1, (2, count)) - np.e**0.5
        shocks = np.vstack([4 * crashes, normal, upsides]) + 0.3 * rng.normal(size=count)
        return np.array([[2.0], [2.3], [1.8], [2.0], [2.4]]) + shocks

    return Problem(
        "portfolio",
        *_model(returns, lambda x, gains: {"profit": 1e3 * (x @ gains - x @ x / 2)}),
        "cvar(profit, 0.1)",
        x0=np.array([1.4, 1.4, 1.4, 0.4, 0.4]),
        bounds=np.tile([0.0, 3], (5, 1)),
        sign=-1,
    )


def process() -> Problem:
    """The cheapest settings are not the steadiest. The noise is skewed, and seeds do not pair."""

    def outputs(x: np.ndarray, noise: np.ndarray) -> Samples:
        mean = 50 + [30, 15, 20] @ (x - [0.25, 0.7, 0.3]) ** 2
        return {"cost": mean + (1.5 + [10, 14, 6] @ (x - [0.75, 0.3, 0.7]) ** 2) * noise}

    return Problem(
        "process",
        *_model(lambda rng, count: (rng.gamma(2, size=count) - 2) / 2**0.5, outputs, paired=False),
        "cost + 2 * std(cost)",
        x0=np.array([0.2, 0.5, 0.8]),
        bounds=np.tile([0.0, 1], (3, 1)),
    )


def epidemic() -> Problem:
    """EoN: spending plus infections, in the worst tenth of the outbreaks."""
    return Problem(
        "epidemic",
        lambda x, seed: {"loss": outbreak.spending(x) + outbreak.infections(x, seed)},
        lambda x: {"loss": outbreak.spending(x) + outbreak.all_infections(x)},
        "cvar(loss, 0.9)",
        x0=np.array([15, 0.1, 0.1, 0.1]),
        bounds=np.array([[0, 80], [0, 0.6], [0, 0.6], [0, 2]]),
        whole=(0,),
    )


def delivery() -> Problem:
    """The first variable turns a long tail of delays into one of early arrivals.

    It leaves the standard deviation alone, which the second moves. Seeds do not pair.
    """

    def outputs(x: np.ndarray, normal: np.ndarray) -> Samples:
        skew = 0.7 - 1.8 * x[0]
        shifted = normal - skew / 2
        noise = shifted * exprel(skew * shifted) / np.sqrt(exprel(skew**2))  # mean 0, variance 1
        mean = 30 + [6, 20] @ (x - [0.3, 0.25]) ** 2
        return {"wait": mean + (4 + 8 * (x[1] - 0.8) ** 2) * noise}

    return Problem(
        "delivery",
        *_model(lambda rng, count: rng.normal(size=count), outputs, paired=False),
        "quantile(wait, 0.95)",
        x0=np.array([0.2, 0.1]),
        bounds=np.tile([0.0, 1], (2, 1)),
    )


def bakery() -> Problem:
    """How much of six goods to bake for skewed, correlated demand, with a limit on waste."""
    usual, spreads = np.array([[100, 60, 80, 40, 120, 50], [0.2, 0.7, 0.4, 0.8, 0.3, 0.5]])
    prices, costs = np.array([[3, 6, 4, 8, 2, 5], [1, 1.5, 1.2, 2, 0.8, 1]])

    def demands(rng: np.random.Generator, days: int) -> np.ndarray:
        weather = 0.6 * rng.normal(size=(days, 1)) + 0.8 * rng.normal(size=(days, 6))
        return usual * np.exp(spreads * weather)

    def outputs(x: np.ndarray, demand: np.ndarray) -> Samples:
        sold = np.minimum(demand, x)
        return {"profit": sold @ prices - x @ costs, "waste": x.sum() - sold.sum(axis=1)}

    return Problem(
        "bakery",
        *_model(demands, outputs),
        "profit - std(profit)",
        x0=0.5 * usual,
        bounds=np.outer(usual, [0, 2]),
        sign=-1,
        limit=("quantile(waste, 0.9)", 80),
    )


HALVES = {
    "tuning": (appointments(), portfolio(), process()),
    "unseen": (epidemic(), delivery(), bakery()),
}
PROBLEMS = {problem.name: problem for half in HALVES.values() for problem in half}
