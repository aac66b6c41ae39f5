"""`calls.jsonl`: a line for each finished call, in the order of arrival."""

import json
import math
from array import array
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.simulators.calls import Call, Failure, Finished, Outcome, Outputs
from sdfl_dist.store.files import append_only
from sdfl_dist.store.files.checksums import with_checksum
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_floats

NAME = "calls.jsonl"
LONGEST_DETAIL = 2000  # characters, from the end of a traceback


class Table(NamedTuple):
    """Finished calls, a row each: a million of them would be too large as objects."""

    ids: NDArray[np.int64]
    points: Floats
    seeds: NDArray[np.int64]
    outputs: Floats  # those that the goal needs, a column each; NaN for a failed call


def tabulate(
    calls: Iterable[tuple[int, Iterable[float], int, Iterable[float]]], problem: Problem
) -> Table:
    ids, points, seeds, values = array("q"), array("d"), array("q"), array("d")
    for call_id, point, seed, outputs in calls:
        ids.append(call_id)
        points.extend(point)
        seeds.append(seed)
        values.extend(outputs)
    rows = np.asarray(points).reshape(-1, problem.x0.size)
    table = np.asarray(values).reshape(-1, len(problem.goal.outputs))
    return Table(np.asarray(ids), rows, np.asarray(seeds), table)


def table_of(finished: Finished, problem: Problem) -> Table:
    def needed(call: Call, outcome: Outcome) -> Floats:
        outputs = Replications.of_outcome(outcome).with_derived(problem.goal, call.point)
        return np.asarray(outputs.of(problem.goal.outputs)[0])

    return tabulate(((*call, needed(call, outcome)) for call, outcome in finished), problem)


def needed_in(row: dict[str, Any], names: tuple[str, ...]) -> list[float]:
    if row["status"] != "ok":
        return [math.nan] * len(names)
    return [float(row.get("outputs", {}).get(name, row["value"])) for name in names]


def read_before(path: Path, mark: append_only.Mark, problem: Problem) -> Table:
    rows, names = append_only.rows_before(path, mark), problem.goal.outputs
    calls = ((row["call"], row["x"], row["seed"], needed_in(row, names)) for row in rows)
    return tabulate(calls, problem)


def read_after(path: Path, mark: append_only.Mark) -> tuple[Finished, append_only.Mark]:
    """Check the journal up to `mark`; return the calls after it, and where the whole ones end."""
    backlog: Finished = []
    end = mark
    for line in append_only.after(path, mark, "calls"):
        backlog.append(decode(json.loads(line), backlog[-1][0] if backlog else None))
        end = end.after(line, line)
    return backlog, end


def read_beyond_gap(path: Path, end: append_only.Mark) -> Finished:
    return [decode(json.loads(line), None) for line in append_only.beyond_gap(path, end)]


@lru_cache(maxsize=16)  # replications of a point arrive together
def _point_text(point: bytes) -> str:
    return json.dumps(np.frombuffer(point).tolist(), separators=(",", ":"))


@lru_cache(maxsize=16)  # one tuple of names for all calls saves memory
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    return names


def encode(call: Call, outcome: Outcome, workers: int) -> bytes:
    text = f'{{"call":{call.id},"x":{_point_text(call.point.tobytes())},"seed":{call.seed},'
    if failure := outcome.failure:
        reason = json.dumps(failure.reason)
        detail = json.dumps(failure.detail[-LONGEST_DETAIL:])
        text += f'"value":null,"status":"failed","reason":{reason},"detail":{detail},'
        text += f'"cause":{json.dumps(failure.cause[:LONGEST_DETAIL])},'
    else:
        text += f'"value":{outcome.value!r},"status":"ok",'.replace("nan", "null")
    if outcome.outputs is not None:
        outputs = dict(zip(outcome.outputs.names, save_floats(outcome.outputs.values), strict=True))
        text += f'"outputs":{json.dumps(outputs, separators=(",", ":"))},'
    if outcome.units:
        text += f'"units":{json.dumps(outcome.units, separators=(",", ":"))},'
    if outcome.caution:
        text += f'"caution":{json.dumps(outcome.caution)},'
    if outcome.reruns:
        text += f'"reruns":{outcome.reruns},'
    text += f'"began":{outcome.began:.3f},"workers":{workers},'
    return with_checksum(
        text + f'"duration":{outcome.seconds:.6f},"host":{json.dumps(outcome.host)}'
    )


def decode(row: dict[str, Any], previous: Call | None) -> tuple[Call, Outcome]:
    point = np.array(row["x"], dtype=float)
    if previous is not None and previous.point.tobytes() == point.tobytes():
        point = previous.point  # one array for all replications saves memory
    failure = load_failure(row) if row["status"] == "failed" else None
    value, named = load_float(row["value"]), row.get("outputs")
    outputs = named and Outputs(_shared(tuple(named)), load_floats(list(named.values())))
    began, reruns = row.get("began", 0.0), row.get("reruns", 0)
    said = row.get("units"), row.get("caution", ""), outputs
    outcome = Outcome(value, failure, row["duration"], row["host"], began, reruns, *said)
    return Call(row["call"], point, row["seed"]), outcome


def load_failure(saved: dict[str, Any]) -> Failure:
    """Format 1 has no cause, but an exception's is the last line of its traceback."""
    reason, detail = saved["reason"], saved["detail"]
    cause = saved.get("cause", detail.rpartition("\n")[2] if "raised" in reason else "")
    return Failure(reason, detail, saved.get("is_bug", False), cause)
