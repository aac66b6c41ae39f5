"""Several outputs by name, from functions and from programs, and variables by name."""

import csv
import dataclasses
import io
import math
from typing import NamedTuple

import numpy as np
import pandas
import pytest
from helpers import Recorder, bowl, fingerprint, program, run

from sdfl_dist import Command, InputError, SimulatorError, estimate, load

QUIET = {"workers": 0, "rng": 1, "progress": False}


class Pair(NamedTuple):
    cost: float
    wait: float


@dataclasses.dataclass
class Record:
    cost: float
    wait: float


def shop(x, rng):
    return {"cost": bowl(x, rng), "wait": rng.exponential()}


def means(fun, **options):
    found = estimate(fun, [1.5], 2, names=["a"], **QUIET | options)
    return {name: output.mean[0] for name, output in found.outputs.items()}


@pytest.mark.parametrize("kind", [dict, Pair, Record, lambda **both: pandas.Series(both)])
def test_each_container_gives_the_same_run(kind):
    options = {"objective": "cost + wait", "budget": 40}
    result = run(lambda x, rng: kind(**shop(x, rng)), [3.0], **options)
    assert fingerprint(result) == fingerprint(run(shop, [3.0], **options))
    assert result.fun == pytest.approx(sum(each.mean for each in result.outputs.values()))


def test_entries_of_other_kinds():
    given = {"ok": True, "queue": {"wait": np.array([2])}, "load": [3, 4.5], 7: np.int8(1)}
    found = estimate(lambda x: given | {"log": "fine", "trace": np.ones(999)}, [1], 2, **QUIET)
    assert {name: output.mean[0] for name, output in found.outputs.items()} == {
        "ok": 1,
        "queue.wait": 2,
        "load[0]": 3,
        "load[1]": 4.5,
        "7": 1,
    }
    assert "not kept: log and trace" in found.notes[0]


def test_only_output_is_the_objective_whatever_its_name(tmp_path):
    result = run(lambda x, rng: {"cost": bowl(x, rng)}, [3.0], budget=40, run_dir=tmp_path)
    assert list(result.outputs) == list(result.history[-1]["outputs"]) == ["cost"]
    assert result.fun == run(bowl, [3.0], budget=40).fun == result.outputs["cost"].mean
    assert all(row["value"] == row["cost"] for row in result.calls)


def test_plain_number_is_the_output_value_even_beside_a_variable_of_that_name():
    result = run(lambda value, rng: (value - 1) ** 2 + rng.normal(), {"value": 3}, budget=60)
    assert result.outputs["value"].mean == result.fun and result.x[0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, 'cost and wait. Say what to optimise, such as objective="cost"'),
        ({"objective": "cots"}, "Is cots meant to be cost"),
        ({"objective": "cost", "constraints": "Wait <= 3"}, "Is Wait meant to be wait"),
        ({"objective": "cost + rat"}, "Is rat meant to be rate"),
        ({"objective": "profit"}, "Its outputs are cost and wait, and the variables are rate"),
    ],
)
def test_name_that_is_not_there_gets_the_nearest(options, words, tmp_path):
    recorder = Recorder(shop)
    with pytest.raises(InputError, match=words) as caught:
        run(recorder, [3.0], names=["rate"], run_dir=tmp_path, **options)
    assert isinstance(caught.value, SimulatorError) and len(recorder.points) <= 4
    assert run(recorder, [3.0], objective="cost", budget=20, run_dir=tmp_path).success


def test_goal_that_needs_no_output_is_refused():
    with pytest.raises(InputError, match="would not matter"):
        run(shop, {"rate": 3}, objective="2 * rate", constraints="rate >= 1")


@pytest.mark.parametrize("gap", [{}, {"wait": math.nan}, {"wait": None}, {"wait": math.inf}])
def test_missing_output_fails_a_call_only_if_the_goal_needs_it(gap, tmp_path):
    def patchy(x, rng):
        whole = shop(x, rng)
        return whole if rng.random() < 0.7 else {"cost": whole["cost"]} | gap

    result = run(patchy, [3.0], objective="cost", budget=150)
    assert not result.nfail and result.outputs["wait"].mean > 0
    assert "gave no number for wait" in result.notes[0]
    result = run(patchy, [3.0], objective="cost + wait", budget=150, run_dir=tmp_path)
    failures = [row for row in result.calls if row["status"] == "failed"]
    assert len(failures) == result.nfail > 0 and all(row["cost"] >= 0 for row in failures)
    assert fingerprint(load(tmp_path)) == fingerprint(result)


def test_table_has_a_column_for_each_output_and_their_names_stay_text(tmp_path):
    def model(x, rng):
        late = {"late": 1} if x[0] < 2 else {}
        return shop(x, rng) | {"=cmd()": 1, "seed": 2, "rate": 3, "value": 4} | late

    result = run(model, {"rate": 3.0}, objective="cost", budget=60, run_dir=tmp_path)
    result.calls.to_csv(text := io.StringIO())
    header, first, *_, last = csv.reader(io.StringIO(text.getvalue()))
    outputs = ["cost", "wait", "'=cmd()", "output.seed", "output.rate", "value", "late"]
    assert header == ["call", "rate", "seed", *outputs, "status", "reason", "duration", "host"]
    assert first[5:10] == ["1.0", "2.0", "3.0", "4.0", ""]
    calls, row = pandas.DataFrame(result.calls), result.history[1]
    there = calls[(calls.rate == row["x"][0]) & (calls.call < row["nfev"])]
    assert row["outputs"]["wait"] == pytest.approx(there.wait.mean())


def test_estimate_compares_every_output_and_judges_constraints():
    def model(n, rng):
        return {"cost": len(range(n)) + rng.normal(), "wait": rng.exponential(10 / n)}

    goal = {"objective": "2 * cost", "constraints": ["wait <= 3", "n <= 4"]}
    found = estimate(model, [{"n": 2}, {"n": 5}], 300, **goal, **QUIET)
    assert found.difference[1] == pytest.approx(6) == 2 * found.outputs["cost"].difference[1]
    assert found.outputs["wait"].values.shape == (2, 300) and "wait <= 3: met" in str(found)
    statuses = [[each.status for each in point] for point in found.constraints]
    assert statuses == [["violated", "met"], ["met", "violated"]]


def test_mappings_may_leave_entries_out():
    seen = []

    def model(rate, rng, extra, n):
        seen.append((rate, n, extra))
        return (rate - 1) ** 2 + n + rng.normal()

    options = {"bounds": {"n": (2, None)}, "integrality": {"n": True}, "step": {"rate": 0.5}}
    result = run(model, {"n": 5, "rate": 3}, args=("more",), budget=150, **options)
    assert result.variables == {"n": 2, "rate": pytest.approx(1, abs=0.01)}
    assert (3.5, 5, "more") in seen and {type(n) for _, n, _ in seen} == {int}
    by_label = run(
        bowl, {"a": 3, "b": 3}, bounds=pandas.Series({"b": (2, 4), "a": (0, 5)}), budget=60
    )
    assert by_label.x == pytest.approx([1, 2], abs=0.3)
    assert run(bowl, {"x": 3, "y": 3}, budget=40).names == ("x", "y")  # it takes the array


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": {"rat": (0, 5)}}, "bounds has 'rat'.*meant to be rate"),
        ({"step": {"q": 1}}, "The variables are rate and n"),
        ({"names": ["a", "b"]}, "Leave names out"),
        ({"x0": {1: 2}}, "a start for each name"),
        ({"x0": {"rate": "fast"}}, "x0 is"),
        ({"fun": lambda rate, m: 0}, "cannot be called with the variables rate, n"),
    ],
)
def test_mistakes_in_mappings(options, words):
    with pytest.raises(InputError, match=words):
        run(**{"fun": bowl, "x0": {"rate": 3, "n": 2}} | options)


@pytest.mark.parametrize(
    "printed",
    [
        'step 1\n{"cost": 1.5, "wait": 2}\n\n',
        '42\n{"cost": 9}\n{"wait": 2e0, "cost": 1.5, "note": "a } and 1.D0"}\r\n',
        '{"cost": .15D+01, "wait": +2., "lost": -nan}',
        'log\n{\n  "cost": 1.5,\n  "runs": [\n    {"id": "a"}\n  ],\n  "wait": 2\n}\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_program_ends_on_a_json_object(home, printed, encoding):
    (home / "printed").write_bytes(printed.encode(encoding))
    command = Command("sh -c 'cat printed # {a}'", inputs="printed", folder=home)
    found = means(command, objective="cost")
    assert (found["cost"], found["wait"]) == (1.5, 2)


def test_program_that_printed_a_number_before_a_json_line_keeps_its_value(home):
    program(home, """echo 7.5; echo '{"seconds": 3}'""")
    found = estimate(Command("./sim.sh {a}", folder=home), [1], 2, names=["a"], **QUIET)
    assert found.mean == 7.5 and found.outputs["seconds"].mean == 3
    assert "name it as the objective" in found.notes[0]


def test_pattern_for_each_output(home):
    program(home, 'echo "gain = 3"; echo "gain = $1 dB"; echo "power = 950u"')
    patterns = {name: rf"{name} = ([0-9.]+)" for name in ("gain", "power", "noise")}
    command = Command("./sim.sh {a}", outputs=patterns, scale="spice", folder=home)
    expected = {"gain": 1.5, "power": 950e-6, "noise": math.nan}
    assert means(command, objective="gain") == pytest.approx(expected, nan_ok=True)
    with pytest.raises(SimulatorError, match="(?s)gave no value for noise.*folder is kept"):
        means(command, objective="noise")
    with pytest.raises(InputError, match="Is gian meant to be gain"):
        means(command, objective="gian")


def test_output_that_changes_its_unit_ends_the_run(home):
    program(home, 'echo "a = 1"; [ $(($2 % 2)) = 0 ] && echo "t = 950 ms" || echo "t = 1.2 s"')
    patterns = {"one": "a = (.)", "t": r"t = ([\d.]+)"}
    command = Command("./sim.sh {a} {seed}", outputs=patterns, folder=home)
    with pytest.raises(SimulatorError, match="The program's t had the unit"):
        estimate(command, [1], 12, names=["a"], **QUIET)


def test_program_without_outputs_is_told_both_ways_to_give_them(home):
    program(home, "echo cost is 3")
    with pytest.raises(SimulatorError, match="not a JSON object.*under outputs"):
        means(Command("./sim.sh {a}", folder=home), objective="cost")


@pytest.mark.parametrize("outputs", [["gain"], {"gain": 3}, {"gain": "("}, {"": "x"}])
def test_bad_outputs(outputs):
    with pytest.raises(InputError, match="^outputs "):
        Command("true", outputs=outputs)
