"""A checkpoint of format 1, which was a dump of attributes, put into today's schema."""

from typing import Any

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import Confirmation, Findings
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.store.checkpoint import save_replications
from sdfl_dist.store.files import sweeps
from sdfl_dist.store.findings import save_findings
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats

PAPER = ("x", "value", "steps", "replications", "draws", "converged", "variance", "c_eps")


def upgrade(
    dump: dict[str, Any], problem: Problem, method: str
) -> tuple[dict[str, Any], list[sweeps.Row]]:
    """The state and the sweeps. Format 1 had another `Adaptive`, whose state is of no use."""
    old = {name: _plain(part) for name, part in dump.items() if name not in ("search", "audit")}
    history = old["history"]
    x, fun = (history[-1]["x"], history[-1]["fun"]) if history else (save_floats(problem.x0), None)
    search = None
    if method == "Paper":
        search = {name: _plain(dump["search"][name]) for name in PAPER}
        search |= {"calls_at_x": 0, "failed_at_x": 0, "strict": True}
        x = save_floats(problem.expand(load_floats(search["x"])))
        fun = save_float(problem.sign * load_float(search["value"]))
    tally, audit, estimate = old["tally"], dump["audit"], ("at_x0", "at_answer", "answer")
    state = {
        **{name: old[name] for name in ("simulator", "budget", "max_time", "plan")},
        **{"batch": None, "overlap": 0, "out": []},
        **{"confirm": False, "confirmation": vars(Confirmation())},
        "nit": len(history),
        "x": x,
        "fun": fun,
        "status": old["status"],
        "reason": old["reason"],
        "counts": {
            **{name: tally[name] for name in ("nfev", "nrerun", "any_success", "reasons")},
            "nunused": tally.get("nunused", 0),
            "next_call": tally["tickets"],
            "first_failure": _failure(tally["first_failure"]),
            "last_failure": _failure(tally["last_failure"]),
            **{"units": {}, "cautions": [], "good_seeds": [], "failed_seeds": []},
        },
        "audit": {
            "saw_noise": audit["saw_noise"],
            "replicated": audit["_replicated"],
            "repeat": old["repeat"],
            "notes": audit["notes"],
        },
        "outage": old["outage"],
        "first_held_out": old["held_out"],
        "estimate": _estimate(*(old[name] for name in estimate)),
        "earlier": _estimate(*old["earlier"]) if old["earlier"] else None,
        "outputs": {"names": [], "ranges": [], "visits": [], "means": np.empty(0)},
        "search": search,
    }
    # A time limit withdraws calls that have their numbers. When it did so is not on record.
    withdrawn = tally["tickets"] - tally["nfev"]
    return state, [sweeps.decode(row | {"next_call": row["nfev"] + withdrawn}) for row in history]


def _estimate(at_x0: Any, at_answer: Any, answer: Any) -> dict[str, Any]:
    first, second = (Replications.of_values(load_floats(each)) for each in (at_x0, at_answer))
    tables = {"at_x0": save_replications(first), "at_answer": save_replications(second)}
    return tables | {"answer": answer, "rule": {}} | save_findings(Findings())


def _failure(case: dict[str, Any]) -> dict[str, Any] | None:
    renamed = {"ticket": "call", "point": "x"}
    return {renamed.get(name, name): value for name, value in case.items()} or None


def _plain(saved: Any) -> Any:
    """Without the wrappers that told the types."""
    match saved:
        case list():
            return list(map(_plain, saved))
        case {"floats": items}:
            return save_floats(load_floats(items))
        case {"float": text}:
            return save_float(float(text))
        case {"dict": entries} | (dict() as entries):
            return {key: _plain(item) for key, item in entries.items()}
    return saved
