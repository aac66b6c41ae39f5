"""Recording, resuming, extending and loading a run."""

import csv
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import Recorder, both_methods, bowl, fingerprint, own_noise, run
from hypothesis import given
from hypothesis import strategies as st
from recorded_runs import MIXED, Interrupted, files, flaky, last_checkpoint_after, lines

from sdfl_dist import (
    Adaptive,
    InputError,
    Paper,
    RunFolderError,
    SdflWarning,
    SimulatorError,
    load,
    maximize,
)
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.store import run_folder as folder_module
from sdfl_dist.store.files import checkpoint_file


@pytest.fixture
def begun(tmp_path, monkeypatch):
    """An unfinished run, with calls both before and after its checkpoint."""
    monkeypatch.setattr(folder_module, "CHECKPOINT_SHARE", np.inf)
    model = Interrupted().after(155)

    def resume(**options):
        return run(model.after(None), **{"x0": [4, 3], "run_dir": tmp_path} | options)

    run(model, [4, 3], run_dir=tmp_path)
    return resume


@given(
    st.lists(st.integers(1, 150), max_size=5),
    st.sampled_from([Adaptive(), Paper()]),
    st.sampled_from([bowl, flaky]),
    st.sampled_from([1e-9, np.inf]),
    st.integers(0, 99),
)
def test_resumed_run_equals_the_whole_one(tmp_path_factory, stops, method, fun, share, rng):
    options = MIXED | {"method": method, "rng": rng, "budget": 250}
    folder, model = tmp_path_factory.mktemp("run"), Interrupted(fun)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folder_module, "CHECKPOINT_SHARE", share)
        for calls in stops:
            so_far = run(model.after(calls + 3), run_dir=folder, **options)
            assert load(folder).x.tolist() == so_far.x.tolist()
        resumed = run(model.after(None), run_dir=folder, **options)
    assert fingerprint(resumed) == fingerprint(run(fun, **options)) == fingerprint(load(folder))
    assert len(model.seeds) == resumed.nfev == len(list(resumed.calls))


def test_finished_run_is_returned_without_a_call_or_a_write(tmp_path):
    model = Recorder()
    first, before = run(model, [4, 3], run_dir=tmp_path, rng=None), files(tmp_path)
    again = run(model, [4, 3], run_dir=tmp_path, rng=None, budget=None)
    assert fingerprint(again) == fingerprint(first) == fingerprint(run(bowl, [4, 3], rng=first.rng))
    assert len(model.seeds) == first.nfev and files(tmp_path) == before


@both_methods
def test_larger_budget_extends_with_a_new_final_estimate(tmp_path, method):
    def extend(folder, stop):
        model = Interrupted()
        first = run(model, [4, 3], run_dir=folder, method=method)
        if stop:
            run(model.after(stop), [4, 3], run_dir=folder, method=method, budget=3000)
        return (
            first,
            run(model.after(None), [4, 3], run_dir=folder, method=method, budget=3000),
            model,
        )

    first, second, model = extend(tmp_path / "a", None)
    assert first.nfev < second.nfev == len(model.seeds) <= 3000 and second.nit > first.nit
    assert not set(model.seeds[: first.nfev]) & set(model.seeds[first.nfev :])
    assert fingerprint(extend(tmp_path / "b", 40)[1]) == fingerprint(second)


def test_budget_can_change_in_mid_run_without_wasting_a_call(begun):
    result = begun(budget=900)
    calls = pd.DataFrame(result.calls)
    assert 850 < result.nfev == len(calls) <= 900 and calls["call"].is_unique


def test_budgets_that_cannot_be_used(begun):
    with pytest.raises(InputError, match="budget is 100.*already made 155"):
        begun(budget=100)
    finished = begun()
    with pytest.warns(SdflWarning, match="give a larger budget"):
        assert fingerprint(begun(budget=405)) == fingerprint(finished)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"bounds": [(None, None), (0, 9)]}, r"bounds of x\[1\] from \(None, None\) to \(0.0, 9"),
        ({"x0": [4, 3, 1]}, "variables' names"),
        ({"x0": [4, 2]}, r"start of x\[1\] from 3.0 to 2.0"),
        ({"names": ["a", "b"]}, "variables' names"),
        ({"integrality": True}, "integrality"),
        ({"step": 5}, "step"),
        ({"method": Paper()}, "method from Adaptive.* to Paper"),
        ({"rng": 2}, "seed from 1 to 2"),
    ],
)
def test_changes_are_refused_by_name(begun, tmp_path, change, named):
    before = files(tmp_path)
    with pytest.raises(InputError, match=named):
        begun(**change)
    assert files(tmp_path) == before


def test_changed_goal_is_refused(begun, tmp_path):
    with pytest.raises(InputError, match="goal from minimize to maximize"):
        maximize(bowl, [4, 3], run_dir=tmp_path, workers=0)


SOURCE = """
import argparse, dataclasses
RATE, calls, log, CACHE, weights = 2.0, 0, [], {}, {"wait": 3}
options = argparse.Namespace(shift=4)

@dataclasses.dataclass(slots=True)
class Plant:
    size: float = 5
    @property
    def rent(self):
        return 6 * self.size

plant = Plant(7)

def cost(x):
    return RATE * x @ x + weights["wait"] + options.shift + plant.rent

def model(x, rng, spread=1):
    global calls
    calls += 1
    log.append(x)
    CACHE[calls] = x
    return cost(x) + spread * rng.normal()
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [("RATE * x", "RATE + x"), ("spread=1", "spread=2"), *((digit, "9") for digit in "23467")],
)
def test_edited_simulator_gets_a_warning_and_a_comment_does_not(tmp_path, old, new):
    def run_source(source, budget, scope):
        exec(source, scope)
        return run(scope["model"], [4], run_dir=tmp_path, budget=budget)

    run_source(SOURCE, 100, scope := {"__name__": "helpers"})
    run_source("", 150, scope)
    run_source(SOURCE.replace("(x):", "(x):  # why\n    'What.'"), 200, {"__name__": "helpers"})
    with pytest.warns(SdflWarning, match="seem to have changed"):
        edited = run_source(SOURCE.replace(old, new), 300, {"__name__": "helpers"})
    assert "changed" in edited.notes[0]


@both_methods
def test_simulator_that_stops_working_does_not_burn_the_budget(tmp_path, method):
    def model(x, rng):
        if (tmp_path / "outage").exists():
            raise ConnectionError("no licence")
        return bowl(x, rng)

    def break_it(x):
        (tmp_path / "outage").touch()

    options = {"run_dir": tmp_path, "budget": 5000, "method": method}
    with pytest.raises(SimulatorError, match="(?s)stopped working.*no licence"):
        run(model, [4, 3], callback=break_it, **options)
    (tmp_path / "outage").unlink()
    result = run(model, [4, 3], **options)
    assert result.success and result.nfail < 100 + 1000 * isinstance(method, Paper)


def test_outage_costs_little_more_than_its_first_wide_round():
    def model(x, rng):
        return bowl(x, rng) if len(recorder.seeds) < 100 else None

    recorder = Recorder(model)
    with pytest.raises(SimulatorError, match="stopped working"):
        run(recorder, [4.0] * 6, budget=1000, batch=32)
    assert len(recorder.seeds) < 100 + 32 * 3 + 20


def test_earlier_answer_stands_if_an_extension_gets_no_estimate(tmp_path):
    first = run(bowl, [4, 3], run_dir=tmp_path)
    second = run(bowl, [4, 3], run_dir=tmp_path, budget=None, max_time=1e-9)
    assert second.interval == first.interval and "earlier answer" in second.message


def test_extending_in_mid_estimate_repeats_no_call(tmp_path):
    model = Interrupted()
    assert run(model.after(390), [4, 3], run_dir=tmp_path).provisional
    result = run(model.after(None), [4, 3], run_dir=tmp_path, budget=900)
    calls = pd.DataFrame(result.calls)
    assert result.nfev == len(calls) and calls.duplicated(["x[0]", "x[1]", "seed"]).sum() == 1


def test_run_that_was_seeded_by_a_generator_can_be_repeated(tmp_path):
    rng = np.random.default_rng(5)
    first = run(bowl, [4], run_dir=tmp_path, rng=rng)
    with pytest.raises(InputError, match="leave rng out"):
        run(bowl, [4], run_dir=tmp_path, rng=rng)
    assert run(bowl, [4], rng=load(tmp_path).rng).fun == first.fun


def test_mended_simulator_starts_afresh(tmp_path):
    with pytest.raises(SimulatorError):
        run(lambda x: 1 / 0, [4], run_dir=tmp_path)
    assert {row["reason"] for row in load(tmp_path).calls} == {"raised ZeroDivisionError"}
    assert fingerprint(run(bowl, [5], run_dir=tmp_path)) == fingerprint(run(bowl, [5]))


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize("tear", [lambda data: data[:-30], lambda data: data + b'{"call":9,"x":[0'])
@pytest.mark.parametrize("name", ["calls.jsonl", "sweeps.jsonl"])
def test_half_written_last_record_is_dropped(begun, tmp_path, name, tear, finished):
    file = tmp_path / name
    if finished:
        begun()
    file.write_bytes(tear(file.read_bytes()))
    assert fingerprint(begun()) == fingerprint(run(bowl, [4, 3]))
    assert len(list(begun(budget=500).calls)) == load(tmp_path).nfev


def alter_digit(data, line):
    lines = data.splitlines(keepends=True)
    lines[line] = lines[line].replace(b'"seed":', b'"seed":1')
    return b"".join(lines)


@pytest.mark.parametrize(
    ("name", "damage", "said"),
    [
        ("calls.jsonl", lambda data: alter_digit(data, 9), "line 10 "),
        ("calls.jsonl", lambda data: alter_digit(data, -2), "line 154 "),
        ("calls.jsonl", lambda data: data[:999], "lacks calls"),
        ("calls.jsonl", lambda data: bytes(50) + data[50:], "line 1 "),
        ("calls.jsonl", None, "missing"),
        ("sweeps.jsonl", lambda data: data.replace(b'"nfev":', b'"nfev":1', 1), "line 1 "),
        ("sweeps.jsonl", lambda data: data[:50], "lacks sweeps"),
        ("sweeps.jsonl", None, "missing"),
        ("checkpoint.npz", lambda data: data.replace(b'"nit": ', b'"nit":1'), "checksum"),
        ("checkpoint.npz", lambda data: data[:-2000] + bytes(900) + data[-1100:], "checksum"),
        ("checkpoint.npz", lambda data: data[:999], "checksum"),
        ("checkpoint.npz", lambda data: b"", "checksum"),
        ("checkpoint.npz", None, "missing"),
        ("settings.json", lambda data: data[:50], "not JSON"),
        ("settings.json", lambda data: data.replace(b"4.0", b"5.0"), "changed"),
        ("settings.json", lambda data: data.replace(b'"format": 3', b'"format": 99'), "Upgrade"),
        ("settings.json", lambda data: b'{"theme": "dark"}', "not written by"),
        ("settings.json", None, "missing"),
    ],
)
def test_damage_is_named_and_nothing_is_touched(begun, tmp_path, name, damage, said):
    file = tmp_path / name
    file.write_bytes(damage(file.read_bytes())) if damage else file.unlink()
    before = files(tmp_path)
    for use in (begun, lambda: load(tmp_path)):
        with pytest.raises(RunFolderError, match=f"{name}.*{said}"):
            use()
    assert files(tmp_path) == before


def test_paths_that_hold_no_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RunFolderError, match="Cannot use the run folder"):
        run(bowl, [4], run_dir=tmp_path / "file")
    with pytest.raises(RunFolderError, match="no run in"):
        load(tmp_path / "typo")


@pytest.mark.parametrize("limit", [{"budget": 900}, {"budget": None, "max_time": 60}])
def test_load_follows_a_run_that_is_going(tmp_path, limit):
    def look(intermediate_result):
        so_far = load(tmp_path)
        assert so_far.provisional and not so_far.success and "not finished" in so_far.message
        assert so_far.nfev == intermediate_result.nfev and so_far.nit == intermediate_result.nit
        assert so_far.x.tolist() == intermediate_result.x.tolist()
        if so_far.nit == 4:
            raise KeyboardInterrupt

    assert run(bowl, [4, 3], run_dir=tmp_path, callback=look, **limit).nit == 4


def test_every_call_goes_to_pandas_and_csv(tmp_path):
    model, names = Recorder(flaky), ["=rate", "servers", "value", "größe"]
    result = run(model, **MIXED, names=names, run_dir=tmp_path / "a run")
    table = pd.DataFrame(pickle.loads(pickle.dumps(result)).calls)
    assert table[["=rate", "servers", "x.value", "größe"]].values.tolist() == (
        np.array(model.points).tolist()
    )
    assert table["seed"].tolist() == model.seeds and table["servers"].dtype == int
    failed = table[table["status"] == "failed"]
    assert len(failed) == result.nfail == table["value"].isna().sum() > 0
    assert set(failed["reason"]) == {"raised ValueError"}
    assert (table["duration"] > 0).all() and table["host"].all()

    load(tmp_path / "a run").calls.to_csv(tmp_path / "calls.csv")
    header, *rows = csv.reader((tmp_path / "calls.csv").read_text("utf-8").splitlines())
    assert header[:3] == ["call", "'=rate", "servers"]
    np.testing.assert_array_equal([float(row[6] or "nan") for row in rows], table["value"])


def test_files_are_strict_json(tmp_path):
    run(lambda x, seed: flaky(x, own_noise(x, seed)), **MIXED, run_dir=tmp_path)
    for name, data in files(tmp_path).items():
        data = np.load(tmp_path / name)["record"].tobytes() if name.endswith("npz") else data
        for text in data.splitlines() if name.endswith("jsonl") else [data]:
            assert json.loads(text, parse_constant=pytest.fail)


@both_methods
@pytest.mark.parametrize("stop", [2, 90, 250, 395])
def test_load_never_runs_the_search(tmp_path, monkeypatch, method, stop):
    with last_checkpoint_after(1) as callback:
        model = Interrupted().after(stop)
        cut_off = run(model, [4, 3], method=method, run_dir=tmp_path, callback=callback)
    monkeypatch.delattr(type(method), "start")
    loaded = load(tmp_path)
    assert loaded.nfev == len(model.seeds) == len(list(loaded.calls))
    for field in ("x", "fun", "history"):
        np.testing.assert_equal(loaded[field], cut_off[field])


def test_answer_is_on_record_before_its_estimate(tmp_path, monkeypatch):
    whole = run(bowl, [4, 3])
    run(Interrupted().after(whole.nfev - 3), [4, 3], run_dir=tmp_path)
    assert load(tmp_path).x.tolist() == whole.x.tolist()
    monkeypatch.delattr(AdaptiveSearch, "answer")
    assert fingerprint(run(Interrupted(), [4, 3], run_dir=tmp_path)) == fingerprint(whole)


def test_sweeps_whose_calls_a_power_cut_lost_are_made_again(tmp_path):
    with last_checkpoint_after(1) as callback:
        before = run(Interrupted().after(300), [4, 3], run_dir=tmp_path, callback=callback)
    journal = tmp_path / "calls.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:150]))
    assert 1 < load(tmp_path).nit == sum(row["nfev"] <= 150 for row in before.history) < before.nit
    resumed = run(Interrupted(), [4, 3], run_dir=tmp_path)
    assert fingerprint(resumed) == fingerprint(run(bowl, [4, 3])) == fingerprint(load(tmp_path))


def keys_in(record):
    if not isinstance(record, dict):
        return set()
    return set(record).union(*map(keys_in, record.values()))


def test_manual_names_every_key(tmp_path):
    def model(x, rng):
        return rng.normal() if x[0] == 4 else None

    for budget in (100, 200):
        run(model, [4, 3], method=Paper(), run_dir=tmp_path, budget=budget)
    checkpoint = checkpoint_file.read(tmp_path)
    assert checkpoint["state"]["counts"].pop("reasons") and checkpoint["state"]["earlier"]
    records = [checkpoint, *lines(tmp_path / "sweeps.jsonl"), *lines(tmp_path / "calls.jsonl")]
    manual = (Path(__file__).parents[2] / "docs/development/formats.md").read_text()
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    assert set().union(*map(keys_in, records)) <= named | {"reasons"}


@pytest.mark.parametrize("name", ["calls.jsonl", "sweeps.jsonl"])
def test_zeros_in_the_unsynced_tail_cost_only_their_own_calls(tmp_path, name):
    model, file = Interrupted(bowl), tmp_path / name
    with last_checkpoint_after(2) as callback:
        run(model.after(300), [4, 3], run_dir=tmp_path, callback=callback)
    data, made = file.read_bytes(), len(model.seeds)
    start = len(data) * 2 // 3
    file.write_bytes(data[:start] + bytes(600) + data[start + 600 :])
    assert len(list(load(tmp_path).calls)) == load(tmp_path).nfev
    result = run(model.after(None), [4, 3], run_dir=tmp_path)
    assert fingerprint(result) == fingerprint(load(tmp_path)) == fingerprint(run(bowl, [4, 3]))
    assert made == 300 and len(model.seeds) <= result.nfev + 6
