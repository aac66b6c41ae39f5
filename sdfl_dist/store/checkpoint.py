"""A run's state as the plain record that docs/run-folder.md specifies, and back.

The keys are the format. They stay as they are when an attribute is renamed.
"""

from typing import Any

from sdfl_dist.results.counts import CallCounts, FailedCall
from sdfl_dist.results.seed_check import SeedCheck, SeedSizes
from sdfl_dist.results.state import RunState
from sdfl_dist.simulators.calls import Call
from sdfl_dist.store.journal import load_failure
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
        "nit": state.nit,
        "x": save_floats(state.x),
        "fun": save_float(state.fun),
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
            "unit": counts.unit,
            "cautions": sorted(counts.cautions),
            "good_seeds": sorted(counts.seed_sizes.good),
            "failed_seeds": sorted(counts.seed_sizes.failed),
        },
        "audit": {
            "saw_noise": state.seed_check.saw_noise,
            "replicated": state.seed_check.replicated,
            "seed_doubt": state.seed_check.doubt,
            "repeat": state.repeat,
            "notes": state.notes,
        },
        "outage": {"seeds": counts.outage_seeds, "calls": counts.outage_calls},
        "first_held_out": state.held_out,
        "estimate": _save_estimate(state.at_x0, state.at_answer, state.answer),
        "earlier": state.earlier and _save_estimate(*state.earlier),
        "search": state.search,
    }


def restore_state(saved: Saved) -> RunState:
    counts, audit = saved["counts"], saved["audit"]
    at_x0, at_answer, answer = _load_estimate(saved["estimate"])
    return RunState(
        simulator=saved["simulator"],
        budget=saved["budget"],
        max_time=saved["max_time"],
        plan=saved["plan"],
        batch=saved["batch"],
        nit=saved["nit"],
        x=load_floats(saved["x"]),
        fun=load_float(saved["fun"]),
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
            unit=counts["unit"],
            cautions=set(counts["cautions"]),
            seed_sizes=SeedSizes(set(counts["good_seeds"]), set(counts["failed_seeds"])),
            outage_seeds=saved["outage"]["seeds"],
            outage_calls=saved["outage"]["calls"],
        ),
        seed_check=SeedCheck(audit["saw_noise"], audit["replicated"], audit["seed_doubt"]),
        notes=audit["notes"],
        repeat=audit["repeat"],
        held_out=saved["first_held_out"],
        at_x0=at_x0,
        at_answer=at_answer,
        answer=answer,
        earlier=saved["earlier"] and _load_estimate(saved["earlier"]),
        search=saved["search"],
    )


def _save_estimate(at_x0: Floats, at_answer: Floats, answer: Floats | None) -> Saved:
    return {
        "at_x0": save_floats(at_x0),
        "at_answer": save_floats(at_answer),
        "answer": None if answer is None else save_floats(answer),
    }


def _load_estimate(saved: Saved) -> tuple[Floats, Floats, Floats | None]:
    answer = None if saved["answer"] is None else load_floats(saved["answer"])
    return load_floats(saved["at_x0"]), load_floats(saved["at_answer"]), answer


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
