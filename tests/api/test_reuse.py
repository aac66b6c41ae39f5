"""Earlier calls for a new question."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import Recorder, outcome, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import FOLDERS, RUNS, files

from sdfl_dist import InputError, Paper, SdflWarning, Study, calibrate, load
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT, Seeds

START = {"x0": [4.0, 4.0], "names": ["p", "q"]}
pytestmark = pytest.mark.filterwarnings("ignore:The simulator's code")


def plant(x, rng):
    """The sum of a and b is lowest at (1.5, 1.5)."""
    a, b = (np.sum((x - centre + 0.05 * rng.normal(size=2)) ** 2) for centre in (1, 2))
    return {"a": a, "b": b}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    run(plant, **START, objective="a", budget=200, run_dir=folder)
    return folder


def again(source, fun=plant, **options):
    return run(fun, **START | {"objective": "a + b", "budget": 50, "reuse": source} | options)


@usually
def test_few_new_calls_answer_a_new_question(old):
    before, result = files(old), again([old], budget=40)
    assert result.x == pytest.approx([1.5, 1.5], abs=0.15) and files(old) == before
    assert (result.nfev, result.nreused) == (40, 198) and "198 of 199" in result.notes[0]


@pytest.mark.parametrize("options", [{}, {"max_seed": 200}])
def test_final_estimate_has_seeds_that_no_earlier_run_saw(tmp_path, options):
    seen = set()
    for k in range(3):  # the third knows of the first only through the second
        folder, source = tmp_path / str(k), [tmp_path / str(k - 1)] * bool(k)
        result = again(source, model := Recorder(plant), run_dir=folder, **options)
        final = {s for x, s in zip(model.points, model.seeds, strict=True) if (x == result.x).all()}
        assert model.seeds[-1] in final and not {model.seeds[0], model.seeds[-1]} & seen
        seen |= set(model.seeds)


@given(st.sampled_from([None, 100]), st.lists(st.integers(0, 30), max_size=20))
def test_seeds_that_avoid_others_are_distinct_and_can_be_traced(max_seed, draws):
    seeds = Seeds(3, max_seed)
    seen = [seeds.take(first + k, 1)[0] for k in draws for first in (0, FIRST_HELD_OUT)]
    fresh = seeds.avoiding(np.array([*seen, -1, 2**40], np.int64))
    own, held_out = fresh.take(0, 25), fresh.take(FIRST_HELD_OUT, 25)
    assert len({*own, *held_out}) == 50 and not set(held_out) & set(seen)
    traced = fresh.draws(np.array(own + held_out))
    assert traced.tolist() == [first + k for first in (0, FIRST_HELD_OUT) for k in range(25)]


@pytest.mark.parametrize("after", [3, 20, 45])
def test_new_folder_resumes_alone_to_the_same_bits(old, tmp_path, after):
    def interrupted(x, seed, rng):
        if len(model.seeds) == after:
            raise KeyboardInterrupt
        return model(x, seed, rng)

    model, source = Recorder(plant), shutil.copytree(old, tmp_path / "source")
    assert not again([source], interrupted, run_dir=tmp_path / "new").success
    shutil.rmtree(source)
    result, whole = again([source], run_dir=tmp_path / "new"), again([old])
    assert outcome(load(tmp_path / "new")) == outcome(result)
    assert (result.x.tolist(), result.fun, result.nreused) == (whole.x.tolist(), whole.fun, 198)


def test_tables_give_what_the_folder_gives(old, tmp_path):
    calls = load(old).calls
    frame, expected = pd.DataFrame(calls), again([old]).x.tolist()
    calls.to_csv(tmp_path / "calls.csv")
    frame.rename(columns=str.upper).to_csv(tmp_path / "german.csv", sep=";", decimal=",")
    for source in (old, load(old), calls, frame, list(calls), *tmp_path.glob("*.csv")):
        assert again(source).x.tolist() == expected


@usually
def test_table_needs_no_seeds(old):
    result = again([pd.DataFrame(load(old).calls)[["q", "p", "b", "a"]]], budget=40)
    assert result.nreused == 199 and result.x == pytest.approx([1.5, 1.5], abs=0.2)


@pytest.mark.parametrize(
    ("options", "is_allowed"),
    [
        ({"bounds": [(3, 5), (0.5, 9)]}, lambda x: x[0] >= 3),
        ({"bounds": [(3, 5), (0.5, 9)], "starts": 2}, lambda x: x[0] >= 3),
        ({"integrality": [True, False]}, lambda x: x[0] % 1 == 0),
        ({"constraints": ["p + q >= 6", "b <= 50"]}, lambda x: x.sum() >= 6 - 1e-9),
        ({"bounds": [(40, 50), (40, 50)], "x0": [45, 45]}, lambda x: x.min() >= 40),
    ],
)
def test_better_old_points_that_are_now_forbidden_are_never_called(old, options, is_allowed):
    result = again([old], model := Recorder(plant), **options)
    assert result.nreused == 198 and all(map(is_allowed, [result.x, *model.points]))
    assert result.improvement > 0


@usually
def test_calls_from_a_far_region_do_not_draw_the_search_there(tmp_path):
    run(
        plant,
        [55.0, 55.0],
        names=["p", "q"],
        objective="a",
        bounds=(50, 60),
        budget=100,
        run_dir=tmp_path,
    )
    result = again([tmp_path], model := Recorder(plant), budget=100)
    assert np.max(model.points) < 30 and result.x == pytest.approx([1.5, 1.5], abs=0.2)


@usually
def test_choices_are_matched_by_value_and_the_note_says_what_was_left_out(tmp_path):
    def shop(policy, a, rng):
        return (
            {"fifo": 1, "lifo": 2, "short": 0, "new": 3}[policy] + (a - 2) ** 2 + 0.1 * rng.normal()
        )

    start, options = {"policy": "fifo", "a": 0.5}, {"bounds": (0, 4), "budget": 100}
    first = run(
        shop, start, choices={"policy": ["fifo", "lifo", "short"]}, run_dir=tmp_path, **options
    )
    lost = sum(row["policy"] == "lifo" for row in first.calls)
    result = run(
        shop, start, choices={"policy": ["short", "new", "fifo"]}, reuse=tmp_path, **options
    )
    assert f"{lost} with a choice of policy that this run lacks" in result.notes[0]
    assert result.variables == {"policy": "short", "a": pytest.approx(2, abs=0.3)}


@usually
def test_calibration_takes_the_calls_of_one_to_other_data(tmp_path):
    def line(x, rng):
        return x[0] + x[1] * np.arange(5) + 0.05 * rng.normal(size=5)

    options = {"sigma": 0.1, "workers": 0, "rng": 1}
    calibrate(line, [0, 0], 1 + 2 * np.arange(5), budget=150, run_dir=tmp_path, **options)
    result = calibrate(line, [0, 0], 1.5 + 1.8 * np.arange(5), budget=50, reuse=tmp_path, **options)
    assert result.nreused > 140 and result.x == pytest.approx([1.5, 1.8], abs=0.1)


@pytest.mark.parametrize("name", sorted(n for n in RUNS if "paper" not in n and "format" in n))
def test_folders_of_released_formats_are_reused(name):
    (fun, solve), before = RUNS[name], files(FOLDERS / name)
    if "method" in getattr(solve, "keywords", ()):
        solve = RUNS["format-2-finished"][1]
    result = solve(fun, reuse=[FOLDERS / name], budget=30)
    assert result.nreused >= load(FOLDERS / name).nfev - 2 and files(FOLDERS / name) == before


def test_run_that_is_going_on_can_be_reused(tmp_path):
    with Study(**START, objective="a", rng=1, run_dir=tmp_path) as study:
        for _ in range(2):
            for call in study.ask():
                study.tell(call.id, plant(call.x, np.random.default_rng(call.seed)))
        assert again([tmp_path]).nreused == study.result().nfev - 1


def test_changed_simulator_is_named(old):
    with pytest.warns(SdflWarning, match="changed since it made the calls in"):
        result = again([old], lambda x, rng: plant(x + 1, rng))
    assert any("changed since it made" in note for note in result.notes)
    assert not any("changed" in note for note in again([old]).notes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"names": ["p", "r"]}, "have no r"),
        ({"names": ["p"], "x0": [1.0]}, "vary q"),
        ({"objective": "c"}, "no output c"),
        ({"method": Paper()}, "cannot reuse"),
        ({"reuse": ["no such folder"]}, "no folder or file"),
        ({"reuse": [FOLDERS]}, "no settings.json"),
        ({"reuse": [3]}, "run folders or of tables"),
        ({"reuse": {"p": [1], "q": [1], "a": ["high"], "b": [1]}}, "'high' under 'a'"),
    ],
)
def test_bad_input(old, options, words):
    with pytest.raises(InputError, match=words):
        again([old], **options)


def test_changed_run_is_pointed_to_reuse_and_a_begun_one_keeps_its_own(old, tmp_path):
    with pytest.raises(InputError, match=r"reuse=\[.*--reuse"):
        again(None, run_dir=old, budget=300)
    with pytest.raises(InputError, match="own folder"):
        again([tmp_path], run_dir=tmp_path)
    again(None, run_dir=tmp_path)
    with pytest.warns(SdflWarning, match="already begun"):
        assert again([old], run_dir=tmp_path).nreused == 0
