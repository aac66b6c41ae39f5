"""A checkpoint of format 2 put into today's schema."""

from typing import Any

import numpy as np

from sdfl_dist.utils.json_numbers import pack_floats

Saved = dict[str, Any]


def upgrade(state: Saved, method: str) -> Saved:
    search = state["search"]
    if method == "Adaptive" and search is not None:
        search = _several_starts(search) if "starts" in search else _one_search(search)
    estimate, earlier = (
        state[key] and state[key] | {"losses": None} for key in ("estimate", "earlier")
    )
    return state | {"search": search, "estimate": estimate, "earlier": earlier}


def _several_starts(old: Saved) -> Saved:
    starts = [
        each | {"search": _one_search(each["search"]), "sigma": each["search"]["sigma"]}
        for each in old["starts"]
    ]
    exploration = {key: old["exploration"][key] for key in ("proposals", "counts")}
    exploration["memory"] = _memory(old["exploration"])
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
        "memory": _memory(old),
        "plan": plan | {"repeats": [], "sharing": None},
        "value": value,
        **dict(zip(counts, old["counts"], strict=True)),
        "converged": converged,
        **{key: old[key] for key in ("first_value", "wider")},
    }


def _memory(old: Saved) -> Saved:
    noises, is_noisy, is_chance = old["noises"]
    return {
        "samples": old["samples"],
        "losses": pack_floats(np.empty(0)),
        "is_noisy": is_noisy,
        "is_chance": is_chance,
        "hyperparameters": old["models"],
        "noises": noises,
    }
