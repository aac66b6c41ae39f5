"""The folders in `run_folders/`, which earlier code wrote, open and go on."""

import json
import os
import re
import shutil
from unittest.mock import patch

import numpy as np
import pytest
from helpers import Recorder, fingerprint, run
from recorded_runs import (
    FEW_REPLICATIONS,
    FOLDERS,
    MIXED,
    RUNS,
    SHOWN,
    TABLES,
    Interrupted,
    fields_of,
    files,
    flaky,
    lines,
    portable_bowl,
    repeated_calls,
)

from sdfl_dist import load

pytestmark = pytest.mark.filterwarnings("ignore:The simulator's code")


@pytest.fixture
def copy_of(tmp_path):
    return lambda name, to="run": shutil.copytree(FOLDERS / name, tmp_path / to)


def summary(result):
    return result.nfev, result.nit, result.nfail, result.x.tolist(), result.fun


def cases(names):
    """Other tests resume folders of the present format all the time."""
    return [pytest.param(n, marks=[pytest.mark.long] * n.startswith("format-3")) for n in names]


def test_every_folder_is_tested():
    assert {path.name for path in FOLDERS.iterdir()} == {*RUNS, *TABLES}


@pytest.mark.parametrize("name", cases(TABLES))
def test_table_opens_whole_and_goes_on(copy_of, name):
    (fun, solve), folder = TABLES[name], copy_of(name)
    calls = lines(folder / "calls.jsonl")
    assert load(folder).nfev == len(calls) and files(folder) == files(FOLDERS / name)
    result = solve(model := Recorder(fun), run_dir=folder, budget=200)
    assert result.success and len(calls) < result.nfev == len(calls) + len(model.seeds)
    assert lines(folder / "calls.jsonl")[: len(calls)] == calls and repeated_calls(folder) <= 1
    assert fields_of(load(folder)) == fields_of(result)


@pytest.mark.parametrize("name", cases(RUNS))
def test_it_opens_whole_and_goes_on_without_paying_for_a_call_again(copy_of, name):
    (fun, solve), folder = RUNS[name], copy_of(name)
    before, calls = load(folder), len(lines(folder / "calls.jsonl"))
    assert before.nfev == len(list(before.calls)) == calls
    assert files(folder) == files(FOLDERS / name)

    result = solve(model := Recorder(fun), run_dir=folder, budget=1500)
    assert result.success and result.nfev == calls + len(model.seeds) and result.nit > before.nit
    assert repeated_calls(folder) <= 1
    assert lines(folder / "calls.jsonl")[:calls] == lines(FOLDERS / name / "calls.jsonl")
    assert sorted(row["call"] for row in result.calls) == list(range(result.nfev))
    np.testing.assert_equal(result.history[: before.nit], before.history)
    assert json.loads((folder / "settings.json").read_text())["format"] == 3
    assert fingerprint(load(folder)) == fingerprint(result)
    if "paper" not in name:
        assert result.x == pytest.approx([2 if "constrained" in name else 1, 1, 2, 1], abs=0.15)


def test_finished_run_shows_what_its_release_showed_and_stays_as_it_is(copy_of):
    folder, model = copy_of("format-1-finished"), Recorder(flaky)
    x = [1.0314806480783756, 1, 2, 1.034350037912826]
    for result in (load(folder), run(model, **MIXED, run_dir=folder, budget=None)):
        assert summary(result) == (119, 9, 5, x, pytest.approx(0.9313483188037759, rel=1e-15))
        assert result.interval == pytest.approx((0.7784910966044283, 1.0842055410031235))
    assert not model.seeds and files(folder) == files(FOLDERS / "format-1-finished")


@pytest.mark.parametrize(
    ("name", "sweeps", "calls"),
    [("format-1-killed", 0, "1 to 170"), ("format-1-unfinished", 2, "56 to 70")],
)
def test_cut_off_run_has_a_good_point_and_says_what_its_history_lacks(copy_of, name, sweeps, calls):
    loaded = load(folder := copy_of(name))
    assert loaded.nit == sweeps and f"lacks the sweeps of calls {calls}" in loaded.notes[0]
    assert loaded.provisional and loaded.x == pytest.approx([1, 1, 2, 1], abs=0.25)
    assert loaded.notes[0] in run(flaky, **MIXED, run_dir=folder, budget=None).notes


def test_estimate_that_was_cut_off_is_finished_at_the_same_answer(copy_of):
    folder, x = (
        copy_of("format-1-killed-in-estimate"),
        [1.0333333427212295, 1, 2, 1.0316643223789073],
    )
    assert load(folder).x.tolist() == x
    result = run(model := Recorder(flaky), **MIXED, run_dir=folder, budget=None)
    assert result.success and result.x.tolist() == x and result.nit == 11
    assert 144 + len(model.seeds) == result.nfev <= 150 and repeated_calls(folder) == 1


def test_papers_method_loses_no_sweep_and_ends_as_if_never_stopped(copy_of):
    folder, options = copy_of("format-1-killed-paper"), MIXED | {"method": FEW_REPLICATIONS}
    assert summary(load(folder)) == (120, 4, 0, [1, 1, 2, 2], 1.9528175126333986)
    assert not load(folder).notes
    resumed, whole = run(portable_bowl, run_dir=folder, **options), run(portable_bowl, **options)
    assert fingerprint(dict(resumed, notes=[])) == fingerprint(whole)


@pytest.mark.parametrize("name", ["format-1-unfinished", "format-1-killed-paper"])
@pytest.mark.parametrize("replaced", [0, 1, 2])
def test_upgrade_may_be_cut_off_at_any_file(copy_of, name, replaced):
    def go_on(folder):
        return solve(Interrupted(fun), run_dir=folder, budget=None)

    def replace(draft, file):
        if len(done) == replaced:
            raise KeyboardInterrupt
        done.append(real(draft, file))

    (fun, solve), folder, done, real = RUNS[name], copy_of(name), [], os.replace
    with patch.object(os, "replace", replace):
        assert not go_on(folder).success
    assert load(folder).nfev >= load(FOLDERS / name).nfev
    assert fingerprint(go_on(folder)) == fingerprint(go_on(copy_of(name, "undisturbed")))


@pytest.mark.parametrize(
    "name", [name for name in RUNS if re.match("format-2-(.*unfinished|paper)", name)]
)
def test_cut_off_run_shows_the_sweeps_that_it_recorded(name):
    loaded, recorded = load(FOLDERS / name), lines(FOLDERS / name / "sweeps.jsonl")
    sweeps = [(row["x"], row["fun"]) for row in recorded if "nit" in row]
    assert [(row["x"].tolist(), row["fun"]) for row in loaded.history] == sweeps
    assert len(sweeps) > 2 and loaded.x.tolist() == recorded[-1]["x"]


@pytest.mark.parametrize("name", [name for name in RUNS | TABLES if "format-1" not in name])
def test_it_shows_what_its_release_showed(name):
    """`shown.json` has the fields of each folder's result. Later releases may add others."""
    assert_has(fields_of(load(FOLDERS / name)), json.loads(SHOWN.read_text())[name])


def assert_has(now, then):
    if isinstance(then, dict):
        for key in then:
            assert_has(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_has(*pair)
    else:  # Student's quantiles differ in the ninth digit between releases of SciPy
        assert now == (pytest.approx(then, rel=1e-7) if isinstance(then, float) else then)
