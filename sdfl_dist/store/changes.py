"""Refuses to resume a run with other settings than its own, and names what has changed."""

import dataclasses
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.problem.calls.seeds import MAX_SEED
from sdfl_dist.problem.domain.choices import Choices
from sdfl_dist.problem.goals.parsing import Parser
from sdfl_dist.problem.variables import Problem
from sdfl_dist.store.files.settings_file import (
    CALIBRATE,
    ESTIMATE,
    Description,
    load_choices,
    load_constraint,
    save_choices,
)
from sdfl_dist.utils.json_numbers import load_float

NAMES = "the variables' names"


def refuse_changes(
    folder: Path, saved: Description, now: Description, given: Collection[str]
) -> None:
    """Of `rng`, `step` and `max_seed`, those that are not `given` are adopted."""
    old, new = _facts(saved, given), _facts(now, given)
    if old[NAMES] != new[NAMES]:  # the rest is then not comparable
        old = {fact: old[fact] for fact in ("the goal", NAMES)}
    changes = [
        f"{fact} from {old[fact]} to {new[fact]}"
        for fact in old
        if fact in new and old[fact] != new[fact]
    ]
    if saved["goal"] == now["goal"] == CALIBRATE:
        parts = {"the data": ("parts", "labels", "values"), "sigma": ("sigma",)}.items()
        before, after = saved["target"], now["target"]
        changes += [fact for fact, keys in parts if any(before[k] != after[k] for k in keys)]
    if "rng" in given and saved["seed_keys"] != now["seed_keys"]:
        if isinstance(saved["rng"], int) and isinstance(now["rng"], int):
            changes.append(f"the seed from {saved['rng']} to {now['rng']}")
        else:
            changes.append("the seed (a generator moves on when used; leave rng out to keep it)")
    if changes:
        raise _another_run(folder, changes)


def refuse_other_designs(folder: Path, recorded: Problem, now: Problem) -> None:
    """Designs may come and go, but a label or a choice's index keeps its meaning."""
    assert recorded.designs and now.designs
    changes = [
        f"the choices of {name}, to which a run can only add"
        for name in now.names
        if not _begins_with(now.choices.get(name), recorded.choices.get(name))
    ]
    before = dict(zip(recorded.designs.labels, recorded.designs.points.tolist(), strict=True))
    for label, point in zip(now.designs.labels, now.designs.points.tolist(), strict=True):
        if isinstance(label, str) and before.get(label, point) != point:
            changes.append(f"the design {label!r}, which then needs a new label")
    if changes:
        raise _another_run(folder, changes[:1])


def _begins_with(choices: Choices | None, first: Choices | None) -> bool:
    if not (choices and first):
        return choices is first
    return save_choices(choices)[: len(first.values)] == save_choices(first)


def _another_run(folder: Path, changes: list[str]) -> InputError:
    return InputError(
        f"{folder} holds another run. This one changes {'; '.join(changes)}. Undo that to resume "
        "the run, or give a new run folder (run_dir). The new run can start from this one's calls: "
        f"give it reuse=[{json.dumps(str(folder), ensure_ascii=False)}], or --reuse and the folder."
    )


def _facts(run: Description, given: Collection[str]) -> dict[str, Any]:
    names = tuple(variable["name"] for variable in run["variables"])
    options = ", ".join(f"{name}={value}" for name, value in run["options"].items())
    is_selection = "designs" in run and run["goal"] != ESTIMATE
    facts = {
        "the goal": f"{run['goal']} among designs" if is_selection else run["goal"],
        "the objective": _objective_fact(run.get("objective"), names),
        "the constraints": [_constraint_fact(each, names) for each in run.get("constraints", [])],
        "the method": f"{run['method']}({options})",
        "starts": run.get("starts", 1),
        NAMES: list(names),
    }
    if "objectives" in run:
        facts["the objectives"] = [
            (_objective_fact(text, names), way) for text, way in run["objectives"]
        ]
        facts["points"] = run["points"]
    if "max_seed" in given:
        facts["max_seed"] = run.get("max_seed", MAX_SEED)
    for variable in () if "designs" in run else run["variables"]:
        name = variable["name"]
        facts[f"the choices of {name}"] = "none"
        if "choices" in variable:  # from which its bounds follow
            choices = load_choices(variable["choices"])
            facts[f"the choices of {name}"] = _choices_fact(choices)
            start = _choices_fact(choices).meaning[round(variable["start"])]
            facts[f"the start of {name}"] = _Fact(choices.shown(variable["start"]), start)
        else:
            facts[f"the bounds of {name}"] = variable["min"], variable["max"]
            facts[f"the integrality of {name}"] = variable["integer"]
            facts[f"the start of {name}"] = variable["start"]
        if "step" in given:
            facts[f"the step of {name}"] = variable["step"]
    return facts


@dataclasses.dataclass(frozen=True, repr=False)
class _Fact:
    """It is compared by what it means, so that 0.80 is 0.8 and blanks do not count."""

    text: str = dataclasses.field(compare=False)
    meaning: Any

    def __repr__(self) -> str:
        return self.text


def _objective_fact(text: str | None, names: tuple[str, ...]) -> _Fact:
    shown = json.dumps(text or "the only output", ensure_ascii=False)
    return _Fact(shown, text and Parser("objective", text, names).sides)


def _constraint_fact(saved: dict[str, Any], names: tuple[str, ...]) -> _Fact:
    if "slack_at_start" in saved:
        slack = load_float(saved["slack_at_start"])
        text = f"{saved['text']} (a slack of {slack:.8g} at the start)"
        return _Fact(repr(text), text)
    constraint = load_constraint(saved, names)
    return _Fact(repr(saved["text"]), (constraint.expression, constraint.is_equality))


def _choices_fact(choices: Choices) -> _Fact:
    shown = ", ".join(map(choices.shown, range(len(choices.values))))
    return _Fact(f"[{shown}]", [(isinstance(value, bool), value) for value in choices.values])
