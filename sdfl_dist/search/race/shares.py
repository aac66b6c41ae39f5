"""The calls of a race's next round, for each design. They never depend on the workers."""

import math

import numpy as np

from sdfl_dist.search.race.bounds import in_errors
from sdfl_dist.search.race.calls import ranges
from sdfl_dist.search.race.constants import (
    CLEARING,
    CONFIRMING,
    FEWEST,
    GROWTH,
    LEAST_GAP,
    LOSERS_CALLS,
    LOSERS_SHARE,
    OPENING,
    UNIT,
    WIDEST,
    WIDEST_BOUND,
    WINNERS_SHARE,
)
from sdfl_dist.search.race.standings import Race, Standings, room_in_errors
from sdfl_dist.utils.arrays import Counts, Flags, Floats


def round_size(spent: int, left: int, designs: int, batch: int | None) -> int:
    if batch:
        return min(batch, left)
    wanted = max(GROWTH * spent, min(designs, (spent + left) / 8))
    return min(UNIT * max(round(wanted / UNIT), 1), WIDEST, left)


@np.errstate(all="ignore")
def share_out(race: Race, now: Standings, asked: Counts, size: int, left: int) -> Counts:
    """`asked` has the calls that are out too. Near its end, a race takes fewer than `size`."""
    spent, leader = int(asked.sum()), now.leader
    first = int(np.clip((spent + left) // (OPENING * max(race.allowed.sum(), 1)), 1, FEWEST))
    least = first * now.is_open
    if leader is not None:
        own = min(race.winners_calls, math.inf if now.is_decided else WINNERS_SHARE * spent)
        least[leader] = max(first, int(own))
    if now.is_decided and not race.tolerance:  # the very best is wanted, and calls are to spare
        least[now.is_beaten] = min(LOSERS_CALLS, LOSERS_SHARE * (spent + left) // asked.size)
    wanted = asked + _evenly(asked, (least - asked).clip(0), size)
    if now.is_decided:
        return wanted - asked
    if leader is None:
        return _evenly(asked, math.ceil(size / now.is_open.sum()) * now.is_open, size)
    evidence, is_paired = _evidence(race, now)
    needed = _needed(race, now, evidence, is_paired)
    lacking = int((np.maximum(_with_leader(now, is_paired, needed.copy()), wanted) - asked).sum())
    size = min(size, UNIT * math.ceil(lacking / UNIT))
    if not size:
        return wanted - asked

    def room(share: float) -> int:
        return min(math.ceil(share * size), spent + size - int(wanted.sum()))

    wanted[leader] += room(CONFIRMING) * now.is_open[leader]  # until then it can drop no one
    wanted += _clearing(needed, wanted, wanted[leader], room(CLEARING))
    return _filled(now, evidence, is_paired, wanted, spent + size) - asked


@np.errstate(all="ignore")
def calls_to_decide(race: Race, now: Standings) -> int:
    """If the differences are about what they now seem."""
    evidence, is_paired = _evidence(race, now)
    needed = _with_leader(now, is_paired, _needed(race, now, evidence, is_paired))
    return max(int((needed - now.made).sum()), int(GROWTH * now.made.sum()), UNIT)


def _evenly(asked: Counts, most: Counts, size: int) -> Counts:
    """To those with the fewest calls first."""
    most = most.clip(max=size)
    design = np.repeat(np.arange(asked.size), most)
    first = np.argsort(ranges(asked, most), kind="stable")[:size]
    return np.bincount(design[first], minlength=asked.size)


def _evidence(race: Race, now: Standings) -> tuple[Floats, Flags]:
    """How near each design is to being settled, in standard errors, and if by the leader."""
    means, errors, _ = now.forecast
    gaps = means - (means[now.leader] if now.leader is not None else np.nan) + race.tolerance
    by_leader = np.nan_to_num(gaps / errors, posinf=1e6).clip(0)
    room = room_in_errors(now.slacks, gaps.size).clip(-1e6, 1e6)
    if now.leader is not None:
        by_leader[now.leader], room[now.leader] = 0, -abs(room[now.leader])
    return np.hypot(np.maximum(by_leader, -room), LEAST_GAP), by_leader >= -room


def _needed(race: Race, now: Standings, evidence: Floats, is_paired: Flags) -> Counts:
    """The calls at which each design's bound would settle it."""
    behind = now.behind
    # The bound allows for skew and for what has not shown, and the forecast does not.
    error = (behind.mean - behind.low) / in_errors(behind.calls, race.risk)
    wider = np.nan_to_num(error / now.forecast.error, nan=1).clip(1, WIDEST_BOUND)
    per_call = (evidence / np.where(is_paired, wider, 1)) ** 2 / now.made.clip(1)
    counts = np.maximum(now.made + now.made // 16 + 1, FEWEST)
    while (is_short := now.is_open & (per_call * counts < in_errors(counts, race.risk) ** 2)).any():
        counts += is_short * (counts // 8 + 1)
    return np.where(now.is_open, counts, now.made)


def _clearing(needed: Counts, wanted: Counts, leaders: int, room: int) -> Counts:
    """For those that a few calls would drop. That helps no pick, but shortens the list."""
    lacking: Counts = (needed - wanted).clip(0) * (needed <= leaders)
    order = np.argsort(lacking, kind="stable")
    lacking[order] = np.diff(np.cumsum(lacking[order]).clip(max=room), prepend=0)
    return lacking


def _filled(
    now: Standings, evidence: Floats, is_paired: Flags, least: Counts, total: int
) -> Counts:
    """So many calls in all, such that the evidence against the closest designs grows level."""
    per_call = np.where(now.is_open, evidence**2 / now.made.clip(1), np.inf)
    most = least + np.maximum(now.made, math.ceil((total - least.sum()) / now.is_open.sum()))

    def at(level: float) -> Counts:
        counts = np.clip(level / per_call, least, most).astype(np.int64)
        return _with_leader(now, is_paired, counts)

    low, high = 1e-3, 1e15
    for _ in range(24):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if at(middle).sum() <= total else (low, middle)
    counts = at(low) if at(low).sum() <= total else least  # the leader has much to catch up
    return counts + _evenly(counts, at(high) - counts, max(total - int(counts.sum()), 0))


def _with_leader(now: Standings, is_paired: Flags, counts: Counts) -> Counts:
    """The leader needs the seeds of those that are compared with it."""
    if now.leader is not None:
        is_followed = now.is_open & is_paired
        counts[now.leader] = counts[is_followed].max(initial=counts[now.leader])
    return counts
