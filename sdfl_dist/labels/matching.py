"""The one place where labels are matched: of targets, outputs, tables, bounds and points."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sdfl_dist.labels.dates import ISO
from sdfl_dist.labels.faults import Fault
from sdfl_dist.labels.keys import Keys, read_keys, undo_rounding

ONE_ZONE = (
    "{} have a time zone, and {} have none and were taken for UTC. If those are local times, the "
    "two are out of step: give all a zone, or none."
)


class Match(NamedTuple):
    places: list[int]  # for each wanted label, its place among the given ones, or -1
    twice: list[int]  # the places of given ones that repeat a wanted one
    zones: tuple[frozenset[bool], ...] = ()  # as in `Keys`, of the wanted and the given ones

    def caution(self, *owners: str) -> str:
        """The arguments say whose the wanted and the given labels are."""
        pairs = list(zip(owners, self.zones, strict=False))
        zoned, bare = ([owner for owner, zones in pairs if has in zones] for has in (True, False))
        if not (zoned and bare):
            return ""
        if both := set(zoned) & set(bare):
            return ONE_ZONE.format(f"Some times of {min(both)}", "others")
        return ONE_ZONE.format(f"The times of {zoned[0]}", f"those of {bare[0]}")


def match_labels(wanted: Sequence[str], given: Sequence[str]) -> Match:
    """The very same text comes first, since a model may have both R and r."""
    exact = _match(wanted, given)
    if -1 not in exact.places:
        return exact
    try:
        ours = _keys(wanted, dated=_are_dates(given))
        loose = match_keys(ours, _keys(given, dated=_are_dates(ours.texts)))
    except Fault:  # such as a date that may be two
        return exact
    counts, taken = Counter(ours.texts), set(exact.places)
    places = [
        own if own >= 0 or counts[key] > 1 or other in taken else other
        for own, other, key in zip(exact.places, loose.places, ours.texts, strict=True)
    ]
    return Match(places, exact.twice or [k for k in loose.twice if k not in taken], loose.zones)


def match_levels(wanted: Sequence[Sequence[str]], given: Sequence[Sequence[str]]) -> Match:
    """Of labels with several parts, given as a column for each part."""
    ours, theirs, zones = [], [], tuple[frozenset[bool], ...]()
    for own, other in zip(wanted, given, strict=True):
        known, others = list(dict.fromkeys(own)), list(dict.fromkeys(other))
        match = match_labels(known, others)
        spelt = {others[k]: label for label, k in zip(known, match.places, strict=True) if k >= 0}
        ours.append(own)
        theirs.append([spelt.get(label, label) for label in other])
        zones = match.zones if any(match.zones) else zones
    rows = ([repr(row) for row in zip(*side, strict=True)] for side in (ours, theirs))
    return _match(next(rows), next(rows))._replace(zones=zones)


def match_keys(wanted: Keys, given: Keys, needed: Collection[str] | None = None) -> Match:
    """Only a key that is `needed` must not come twice."""
    found = _match(wanted.texts, undo_rounding(given.texts, wanted.texts), needed)
    return found._replace(zones=(wanted.zones, given.zones))


def first_repeat(labels: Sequence[str]) -> str | None:
    return next((label for label, count in Counter(labels).items() if count > 1), None)


def _match(
    wanted: Sequence[str], given: Sequence[str], needed: Collection[str] | None = None
) -> Match:
    needed, firsts = set(wanted) if needed is None else needed, dict[str, int]()
    twice = [k for k, key in enumerate(given) if firsts.setdefault(key, k) != k and key in needed]
    return Match([firsts.get(key, -1) for key in wanted], twice)


def _keys(labels: Sequence[str], dated: bool) -> Keys:
    return read_keys(labels, range(len(labels)), ".", dated)


def _are_dates(labels: Sequence[str]) -> bool:
    return bool(labels and ISO.match(labels[0]))
