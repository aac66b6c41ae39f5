"""The scoreboard's EoN epidemic, and a fast twin of it for the truth.

Who is ever infected does not depend on the order of events: it is those who can be reached along
contacts that transmit before their source recovers. The twin follows those in all its outbreaks at
once, one to a bit. The `references` modules compare it with EoN.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from benchmarks.problems.real import epidemic
from benchmarks.problems.simulations import RESERVED_SEED

OUTBREAKS, INTRODUCED = 64 * 200, 3
ARRIVALS = 120  # enough to hold three who are not immune


def spending(x: np.ndarray) -> float:
    hubs, coverage, distancing, testing = x
    doses = epidemic.TARGETED_DOSE * hubs + epidemic.RANDOM_DOSE * coverage * epidemic.PEOPLE
    return float(doses + epidemic.FULL_DISTANCING * distancing**2 + epidemic.TESTING * testing)


def infections(x: np.ndarray, seed: int) -> int:
    """In one outbreak, by EoN."""
    return round(epidemic.cost(seed, round(x[0]), *x[1:]) - spending(x))


@cache
def _draws() -> tuple[np.ndarray, ...]:
    graph, people = epidemic._contacts()[0], epidemic.PEOPLE
    rng = np.random.default_rng(RESERVED_SEED)
    targets, sources = np.array(sorted(graph.to_directed().edges)).T
    delays = rng.standard_exponential((len(sources), OUTBREAKS), np.float32)
    delays /= rng.standard_exponential((people, OUTBREAKS)).astype(np.float32)[sources]
    luck = rng.random((people, OUTBREAKS), np.float32)
    arrivals = rng.random((people, OUTBREAKS)).argsort(axis=0)[:ARRIVALS]
    return sources, np.searchsorted(targets, range(people)), delays, luck, arrivals


def all_infections(x: np.ndarray) -> np.ndarray:
    """In each of the twin's outbreaks."""
    (hubs, coverage, distancing, testing), outbreak = x.tolist(), np.arange(OUTBREAKS)
    sources, first_contacts, delays, luck, arrivals = _draws()
    susceptible = luck >= coverage
    susceptible[epidemic._contacts()[1][: round(hubs)]] = False
    infected, missing = np.zeros_like(susceptible), np.full(OUTBREAKS, INTRODUCED)
    for person in arrivals:
        infected[person, outbreak] = taken = susceptible[person, outbreak] & (missing > 0)
        if not (missing := missing - taken).any():
            break
    transmits = delays < epidemic.TRANSMISSION * (1 - distancing) / (epidemic.RECOVERY + testing)
    transmits, susceptible, infected = (
        np.packbits(each, axis=1).view(np.uint64) for each in (transmits, susceptible, infected)
    )
    while True:
        exposed = np.bitwise_or.reduceat(transmits & infected[sources], first_contacts)
        if not (new := exposed & susceptible & ~infected).any():
            return np.unpackbits(infected.view(np.uint8), axis=1).sum(axis=0, dtype=float)
        infected |= new
