"""A checkpoint of format 2 put into today's schema."""

import base64
import zlib
from typing import Any

import numpy as np

from sdfl_dist.results.running.state import Confirmation

CONTRASTS = 4

Saved = dict[str, Any]


def upgrade(state: Saved, method: str) -> Saved:
    search = state["search"]
    if method == "Adaptive" and search is not None:
        search = _several_starts(search) if "starts" in search else _one_search(search)
    estimate, earlier = (state[key] and _estimate(state[key]) for key in ("estimate", "earlier"))
    new = {"search": search, "estimate": estimate, "earlier": earlier}
    new |= {"confirm": False, "confirmation": vars(Confirmation())}
    return state | new | {"outputs": _outputs(state["outputs"]), "overlap": 0, "out": []}


def _estimate(old: Saved) -> Saved:
    profiles = [each | {"largest": "inf"} for each in old["profiles"]]
    rule = {"is_of_format_2": old["answer"] is not None}
    return old | {"profiles": profiles, "losses": None, "safety_cost": None, "rule": rule}


def _outputs(old: Saved) -> Saved:
    visits = [[x, calls, len(means)] for x, calls, means in old["visits"]]
    means = np.array([mean for *_, means in old["visits"] for mean in means], float)
    return old | {"visits": visits, "means": means}


def _several_starts(old: Saved) -> Saved:
    starts = [
        each
        | {"search": _one_search(each["search"]), "sigma": each["search"]["sigma"], "shifted": 0.0}
        for each in old["starts"]
    ]
    exploration = {key: old["exploration"][key] for key in ("proposals", "counts")}
    exploration["memory"] = _memory(old["exploration"], len(old["best"][0]))
    return old | {"starts": starts, "exploration": exploration}


def _one_search(old: Saved) -> Saved:
    (value, _, level_share), (_, _, converged) = old["estimates"], old["flags"]
    path = zip(("centre", "previous", "lagging"), old["centres"], strict=True)
    names = ("lengths", "widest", "has_effect", "silent", "tied")
    counts = ("rounds", "stalled", "spent", "next_draw", "replications")
    plan = {"proposals": old["proposals"], "level_share": level_share}
    return {
        "path": dict(path, incumbent=old["incumbent"]),
        "steps": dict(zip(names, old["steps"] + old["effects"], strict=True)),
        "trust": {"radius": 3.0, "misses": 0},
        "memory": _memory(old, len(old["incumbent"])),
        "plan": plan | {"repeats": [], "sharing": None, "look": [], "rounds": 0, "need": 1.0},
        "value": value,
        **dict(zip(counts, old["counts"], strict=True)),
        "converged": converged,
        "first_value": old["first_value"],
        "wider": old["wider"] and _wider(old["wider"], len(old["noises"][1])),
    }


def _wider(old: list[Any], responses: int) -> Saved:
    centre, steps, hypers, table = old
    samples = _samples(table, len(centre), responses)
    return {"centre": centre, "steps": steps, "hyperparameters": hypers, "samples": samples}


def _memory(old: Saved, variables: int) -> Saved:
    noises, is_noisy, is_chance = old["noises"]
    losses = dict.fromkeys(("seeds", "sharing", "usual"), np.empty(0))
    losses |= {"points": np.empty((0, variables)), "rises": np.empty((0, len(is_noisy)))}
    return {
        "samples": _samples(old["samples"], variables, len(is_noisy)),
        "losses": losses,
        "is_noisy": is_noisy,
        "is_chance": is_chance,
        "hyperparameters": old["models"],
        "noises": noises,
    }


def _samples(packed: str, variables: int, responses: int) -> Saved:
    """From one table of little-endian doubles, compressed, in Base64."""
    numbers = np.frombuffer(zlib.decompress(base64.b64decode(packed)), "<f8").astype(float)
    table = numbers.reshape(-1, variables + 3 + (1 + CONTRASTS) * responses)
    points, counts, means, rest = np.split(table, np.cumsum([variables, 3, responses]), axis=1)
    columns = dict(zip(("rounds", "successes", "failures"), counts.T, strict=True))
    contrasts = rest.reshape(*means.shape, CONTRASTS)
    return columns | {"points": points, "means": means, "contrasts": contrasts}
