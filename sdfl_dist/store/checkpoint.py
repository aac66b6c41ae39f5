"""A run's state as the plain record that docs/development/formats.md specifies, and back.

The keys are the format. They stay as they are when an attribute is renamed.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.results.running.counts import CallCounts, FailedCall
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.running.seed_check import SeedCheck, SeedSizes
from sdfl_dist.results.running.state import Confirmation, Estimate, RunState
from sdfl_dist.results.statistics.experience import Experience, Range
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.statistics.uncertainty import Rule
from sdfl_dist.simulators.calls import Call
from sdfl_dist.store.files.journal import load_failure
from sdfl_dist.store.findings import load_findings, save_findings
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats

Saved = dict[str, Any]


def save_state(state: RunState) -> Saved:
    """All but the history, which has a file of its own."""
    counts = state.counts
    return {
        "simulator": state.simulator,
        "budget": state.budget,
        "max_time": state.max_time,
        "plan": state.plan,
        "batch": state.batch,
        "overlap": state.overlap,
        "confirm": state.confirm,
        "confirmation": vars(state.confirmation),
        "out": list(map(_save_round, state.out)),
        "nit": state.nit,
        "reused": [state.reused, state.has_taught_reused],
        "x": save_floats(state.x),
        "fun": save_float(state.fun),
        "likely": list(map(save_float, state.likely)),
        "recent": save_replications(state.recent),
        "status": state.status,
        "reason": state.reason,
        "counts": {
            "nfev": counts.nfev,
            "nrerun": counts.nrerun,
            "nunused": counts.nunused,
            "next_call": counts.next_id,
            "any_success": counts.any_success,
            "reasons": counts.reasons,
            "first_failure": _save_failure(counts.first_failure),
            "last_failure": _save_failure(counts.last_failure),
            "units": counts.units,
            "cautions": sorted(counts.cautions),
            "good_seeds": sorted(counts.seed_sizes.good),
            "failed_seeds": sorted(counts.seed_sizes.failed),
        },
        "audit": {
            "saw_noise": state.seed_check.saw_noise,
            "replicated": state.seed_check.replicated,
            "repeat": state.repeat,
            "notes": state.notes,
        },
        "outage": {"seeds": counts.outage_seeds, "calls": counts.outage_calls},
        "first_held_out": state.held_out,
        "estimate": _save_estimate(state.estimate),
        "outputs": _save_experience(state.experience),
        "earlier": state.earlier and _save_estimate(state.earlier),
        "search": state.search,
    }


def restore_state(saved: Saved) -> RunState:
    counts, audit = saved["counts"], saved["audit"]
    low, high = saved.get("likely", (None, None))
    reused, has_taught_reused = saved.get("reused", (0, False))
    return RunState(
        simulator=saved["simulator"],
        budget=saved["budget"],
        max_time=saved["max_time"],
        plan=saved["plan"],
        batch=saved["batch"],
        overlap=saved["overlap"],
        confirm=saved["confirm"],
        confirmation=Confirmation(**saved["confirmation"]),
        out=list(map(_load_round, saved["out"])),
        nit=saved["nit"],
        reused=reused,
        has_taught_reused=has_taught_reused,
        x=load_floats(saved["x"]),
        fun=load_float(saved["fun"]),
        likely=(load_float(low), load_float(high)),
        recent=_load_replications(saved["recent"]) if "recent" in saved else Replications(),
        status=saved["status"],
        reason=saved["reason"],
        counts=CallCounts(
            nfev=counts["nfev"],
            nrerun=counts["nrerun"],
            nunused=counts["nunused"],
            next_id=counts["next_call"],
            any_success=counts["any_success"],
            reasons=counts["reasons"],
            first_failure=_load_failure(counts["first_failure"]),
            last_failure=_load_failure(counts["last_failure"]),
            units=counts["units"],
            cautions=set(counts["cautions"]),
            seed_sizes=SeedSizes(set(counts["good_seeds"]), set(counts["failed_seeds"])),
            outage_seeds=saved["outage"]["seeds"],
            outage_calls=saved["outage"]["calls"],
        ),
        seed_check=SeedCheck(audit["saw_noise"], audit["replicated"]),
        notes=audit["notes"],
        repeat=audit["repeat"],
        held_out=saved["first_held_out"],
        **_load_estimate(saved["estimate"])._asdict(),
        experience=_load_experience(saved["outputs"]),
        earlier=saved["earlier"] and _load_estimate(saved["earlier"]),
        search=saved["search"],
    )


def _save_estimate(estimate: Estimate) -> Saved:
    at_x0, at_answer, answer, findings, rule, at_front = estimate
    return {
        "at_x0": save_replications(at_x0),
        "at_answer": save_replications(at_answer),
        "at_front": list(map(save_replications, at_front)),
        "answer": None if answer is None else save_floats(answer),
        "rule": rule._asdict(),
        **save_findings(findings),
    }


def _load_estimate(saved: Saved) -> Estimate:
    answer = None if saved["answer"] is None else load_floats(saved["answer"])
    at_x0 = _load_replications(saved["at_x0"])
    at_answer = _load_replications(saved["at_answer"])
    at_front = tuple(map(_load_replications, saved.get("at_front", ())))
    return Estimate(at_x0, at_answer, answer, load_findings(saved), Rule(**saved["rule"]), at_front)


def _save_round(out: Round) -> Saved:
    places = defaultdict(list)
    for place, outputs in out.named.items():
        places[outputs.names].append(place)
    points, firsts, counts = zip(*out.requests, strict=True)
    return {
        "first_call": out.ids.start,
        "requests": {"x": np.array(points), "first": firsts, "count": counts},
        "plan": out.plan,
        "values": out.values,
        "named": [
            {"places": own}
            | save_replications(Replications.joined(map(out.named.__getitem__, own)))
            for own in places.values()
        ],
        "failures": out.failures,
    }


def _load_round(saved: Saved) -> Round:
    requests = list(map(Request, *(saved["requests"][key] for key in ("x", "first", "count"))))
    named: dict[int, Replications] = {}
    for group in saved["named"]:
        calls = _load_replications(group)
        named |= {place: calls[k : k + 1] for k, place in enumerate(group["places"])}
    ids = range(saved["first_call"], saved["first_call"] + len(saved["values"]))
    return Round(requests, ids, saved["plan"], saved["values"], named, saved["failures"])


def save_replications(calls: Replications) -> Saved:
    return {"names": calls.names, "calls": calls.table}


def _load_replications(saved: Saved) -> Replications:
    names, rows = tuple(saved["names"]), saved["calls"]
    return Replications(names, _array(rows).reshape(len(rows), len(names)))


def _save_experience(seen: Experience) -> Saved:
    visits = [[np.frombuffer(x).tolist(), n, means.size] for x, (n, means) in seen.visits.items()]
    means = np.concatenate([[], *(means for _, means in seen.visits.values())])
    return {"names": seen.names, "ranges": seen.ranges, "visits": visits, "means": means}


def _load_experience(saved: Saved) -> Experience:
    means = np.split(saved["means"], np.cumsum([size for *_, size in saved["visits"]], dtype=int))
    pairs = zip(saved["visits"], means, strict=False)
    visits = {load_floats(x).tobytes(): (calls, own) for (x, calls, _), own in pairs}
    ranges = _array(saved["ranges"]).reshape(-1, len(Range._fields))
    return Experience(tuple(saved["names"]), ranges, visits)


def _array(saved: Any) -> Floats:
    """Format 2 has lists, in which NumPy reads null and "inf" as they are meant."""
    return np.asarray(saved, float)


def _save_failure(case: FailedCall | None) -> Saved | None:
    if case is None:
        return None
    call, failure = case
    return {
        "call": call.id,
        "x": save_floats(call.point),
        "seed": call.seed,
        "reason": failure.reason,
        "detail": failure.detail,
        "is_bug": failure.is_bug,
        "cause": failure.cause,
    }


def _load_failure(saved: Saved | None) -> FailedCall | None:
    if saved is None:
        return None
    call = Call(saved["call"], load_floats(saved["x"]), saved["seed"])
    return FailedCall(call, load_failure(saved))
