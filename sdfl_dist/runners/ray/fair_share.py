"""How runs that are on one cluster at the same time divide it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

TURN = 30  # seconds for each run, where the cluster cannot hold a worker for all of them


class Claim(NamedTuple):
    run: str
    needs: Mapping[str, float]  # for one worker
    wanted: int  # workers
    held: int


def fair_shares(claims: Sequence[Claim], totals: Mapping[str, float], now: float) -> dict[str, int]:
    """Hands out one worker at a time, to the run that has least of what it needs most.

    This is dominant resource fairness (Ghodsi et al., NSDI 2011). Every run works it out alike.
    """
    order = sorted(claims, key=lambda claim: claim.run)
    shares = _hand_out(order, totals)
    if not all(shares[claim.run] for claim in order):
        first = int(now / TURN) % len(order)
        shares = _hand_out(order[first:] + order[:first], totals)
    return shares


def _hand_out(order: Sequence[Claim], totals: Mapping[str, float]) -> dict[str, int]:
    left, shares = dict(totals), {claim.run: 0 for claim in order}
    weights = {
        claim.run: max((n / (totals.get(r) or math.inf) for r, n in claim.needs.items()), default=0)
        for claim in order
    }
    wanting = list(order)
    while wanting:
        claim = min(wanting, key=lambda each: shares[each.run] * weights[each.run])
        fits = all(left.get(name, 0) + 1e-9 >= amount for name, amount in claim.needs.items())
        if fits and shares[claim.run] < claim.wanted:
            shares[claim.run] += 1
            left |= {name: left[name] - amount for name, amount in claim.needs.items()}
        else:
            wanting.remove(claim)
    return shares
