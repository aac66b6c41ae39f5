"""`Study`: the user makes the calls."""

import logging
import math
import pickle
import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import bowl, fingerprint, outcome, run
from hypothesis import given, settings
from hypothesis import strategies as st

from sdfl_dist import (
    InputError,
    Paper,
    RunFolderError,
    SdflWarning,
    SimulatorError,
    Study,
    calibrate,
    load,
    maximize,
    minimize,
)


def plain(x, seed):
    return bowl(x, np.random.default_rng(seed))


def flaky(x, seed):
    if seed % 11 == 0:
        raise KeyError("lost")
    return None if seed % 13 == 0 else math.nan if x[0] < -1 else plain(x, seed)


def ward(x, seed):
    noise = np.random.default_rng(seed).normal(size=2)
    return {"cost": x.sum() + 0.1 * noise[0], "wait": 6 / (x[0] * x[1]) + 0.2 * noise[1]}


def curve(x, seed):
    return x[0] * np.exp(-x[1] * np.arange(5)) + 0.05 * np.random.default_rng(seed).normal(size=5)


WARD = {"objective": "cost", "constraints": ["wait <= 2"], "bounds": (0.5, 6)}
CASES = {
    "plain": (minimize, plain, {}),
    "overlap": (minimize, plain, {"overlap": 2}),
    "failures": (minimize, flaky, {"overlap": 1}),
    "paper": (minimize, plain, {"method": Paper()}),
    "highest": (maximize, lambda x, seed: -plain(x, seed), {"integrality": [True, False]}),
    "constrained": (minimize, ward, WARD),
    "starts": (minimize, plain, {"starts": 2, "bounds": (-4, 4)}),
    "choices": (minimize, plain, {"names": ["a", "b"], "choices": {"b": [5, 1, 2, 7]}}),
    "fit": (calibrate, curve, {"target": [2, 1.2, 0.7, 0.45, 0.3], "sigma": 0.05}),
}


def reply(fun, call):
    try:
        return fun(call.x, call.seed)
    except KeyError as error:
        return error


def finish(study, fun=plain):
    while not study.done:
        for call in study.pending or study.ask():
            study.tell(call.id, reply(fun, call))
    return study.result()


def opened(folder=None, **options):
    return Study([3, 3], **{"budget": 100, "rng": 1, "run_dir": folder} | options)


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=2)
@given(seed=st.integers(1, 10**6))
def test_any_order_and_any_ends_of_the_process_give_the_bits_of_minimize(
    case, seed, tmp_path_factory
):
    (solve, fun, options), chance = CASES[case], random.Random(seed)
    options = options | {"budget": 130, "rng": seed}
    folder, made = tmp_path_factory.mktemp("run"), 0
    with warnings.catch_warnings(action="ignore", category=SdflWarning):
        expected = solve(fun, [3, 3], workers=0, **options)
        study = opened(folder, goal=solve.__name__, **options)
        while not study.done:
            if chance.random() < 0.15:
                pending = study.close() or study.pending
                study = opened(folder, goal=solve.__name__, **options)
                assert study.pending == pending
            elif chance.random() < 0.3 or not study.pending:
                made += len(study.ask(chance.choice([1, 3, None])))
            else:
                call = chance.choice(study.pending)
                study.tell(call.id, reply(fun, call))
    study.close()
    assert outcome(study.result()) == outcome(expected) == outcome(load(folder))
    assert made == expected.nfev and study.pending == []


@pytest.mark.parametrize("case", ["plain", "constrained", "paper"])
def test_a_new_process_at_every_step_and_no_seed_given(case, tmp_path):
    _, fun, options = CASES[case]
    options = options | {"budget": 70, "rng": None}
    with warnings.catch_warnings(action="ignore", category=SdflWarning):
        while True:
            with opened(tmp_path, **options) as study:
                if study.done:
                    break
                if calls := study.pending:
                    study.tell(calls[-1].id, reply(fun, calls[-1]))
                else:
                    study.ask()
        expected = run(fun, [3, 3], **options | {"rng": study.result().rng})
    assert outcome(study.result()) == outcome(expected)


def test_rounds_are_handed_out_whole_without_a_folder():
    study, trips = opened(budget=50), 0
    while not study.done:
        trips += 1
        for call in reversed(study.ask()):
            assert call.variables == {"x[0]": call.x[0], "x[1]": call.x[1]}
            assert pickle.loads(pickle.dumps(call)) == call
            study.tell(call.id, plain(call.x, call.seed))
            call.x[:] = 0  # the user's own
    assert trips <= 8 and study.ask() == []
    assert fingerprint(study.result()) == fingerprint(run(plain, [3, 3], budget=50))


def test_a_run_moves_from_a_study_to_minimize_and_back(tmp_path):
    with opened(tmp_path) as study:
        for call in study.ask():
            study.tell(call.id, plain(call.x, call.seed))
        first, *left = study.ask()
        study.tell(first.id, plain(first.x, first.seed))
    made = []

    def stopping(x, seed):
        if len(made) == 40:
            raise KeyboardInterrupt
        return plain(x, made.append(seed) or seed)

    assert run(stopping, [3, 3], budget=100, run_dir=tmp_path).provisional
    with opened(tmp_path) as study:
        assert study.pending == []
        study.tell(left[0].id, plain(left[0].x, left[0].seed))  # late, and made since
        assert outcome(finish(study)) == outcome(run(plain, [3, 3], budget=100))
    assert sorted(row["call"] for row in load(tmp_path).calls) == list(range(100))


@pytest.mark.parametrize("reopens", [False, True])
def test_a_bad_reply_changes_nothing_and_the_same_one_twice_is_harmless(tmp_path, reopens):
    study = opened(tmp_path)
    first, second = study.ask(2)
    study.tell(first.id, value := plain(first.x, first.seed))
    if reopens:
        study = study.close() or opened(tmp_path)
    for number, told, words in [
        (second.id + 1, 1.0, "no call 2 that has been asked for. Those without a reply are 1"),
        (-1, 1.0, "no call -1"),
        (first, 1.0, "as call.id"),
        (first.id, 2.5, "another reply: first value = .*, and now value = 2.5"),
        (first.id, None, "and now a failure"),
        (second.id, "1.5", "'1.5', is no number"),
        (second.id, [1, 2], "is no number"),
        (second.id, 1j, "is no number"),
        (second.id, {"a": 1, "b": 2}, "several outputs"),
        (second.id, {"a": "high"}, "no numbers"),
    ]:
        with pytest.raises(InputError, match=words):
            study.tell(number, told)
    study.tell(np.int64(first.id), np.array([value]))
    assert study.pending == [second] and load(tmp_path).nfev == 1
    assert outcome(finish(study)) == outcome(run(plain, [3, 3], budget=100))
    study.tell(first.id, value)


def test_a_misspelt_output_is_refused_and_can_be_told_again():
    study = opened(**WARD)
    (call,) = study.ask(1)
    with pytest.raises(InputError, match="Is wait meant to be waits"):
        study.tell(call.id, {"cost": 1, "waits": 2})
    study.tell(call.id, {"cost": 1, "wait": 2})
    assert study.result().nfev == 1 and not study.result().nfail


def test_a_start_that_always_fails_is_an_error_after_which_the_folder_starts_afresh(tmp_path):
    with pytest.raises(SimulatorError, match="No call has succeeded"):
        for _ in range(20):
            with opened(tmp_path, rng=None) as study:
                for call in study.ask():
                    study.tell(call.id, None)
    with pytest.raises(InputError, match="closed"):
        study.ask()
    with opened(tmp_path) as study:
        assert finish(study).nfail == 0


def test_calls_that_are_out_keep_their_run(tmp_path):
    with opened(tmp_path) as study:
        study.ask()
        with pytest.raises(RunFolderError, match="Another process"):
            opened(tmp_path)
    with pytest.raises(InputError, match="holds another run"):
        opened(tmp_path, bounds=(0, 9))


def test_a_larger_budget_waits_for_a_final_estimate_that_is_out(tmp_path):
    with opened(tmp_path) as study:
        while study.result().nfev + len(calls := study.ask()) < 100:
            for call in calls:
                study.tell(call.id, plain(call.x, call.seed))
    with pytest.warns(SdflWarning, match="budget stays 100"):
        study = opened(tmp_path, budget=200)
    with study:
        assert study.pending == calls and finish(study).nfev == 100
    with opened(tmp_path, budget=200) as study:
        extended = finish(study)
    for budget in (100, 200):
        expected = run(plain, [3, 3], budget=budget, run_dir=tmp_path / "other")
    assert outcome(extended) == outcome(expected)


def test_a_loop_that_only_asks_gets_the_calls_of_a_dead_process_again(tmp_path, caplog):
    with opened(tmp_path) as study:
        study.ask()
    with opened(tmp_path) as study, caplog.at_level(logging.WARNING):
        assert study.ask() == study.ask() == []
        while not study.done:
            for call in study.ask():
                study.tell(call.id, plain(call.x, call.seed))
    assert "study.pending lists" in caplog.text
    assert outcome(study.result()) == outcome(run(plain, [3, 3], budget=100))


def test_free_overlap_has_a_call_for_each_free_worker():
    study, out, starved = opened(overlap="free", budget=300), [], 0
    while not study.done:
        out += study.ask(8 - len(out))
        starved += len(out) < 8 and 20 < study.result().nfev < 230
        call = out.pop(len(out) // 2)
        study.tell(call.id, plain(call.x, call.seed))
    assert not starved and study.result().nfev <= 300 and study.result().fun < 0.5


def test_replies_may_come_from_many_threads(tmp_path):
    with opened(tmp_path) as study, ThreadPoolExecutor(8) as pool:
        while not study.done:
            list(pool.map(lambda call: study.tell(call.id, plain(call.x, call.seed)), study.ask()))
    assert outcome(load(tmp_path)) == outcome(run(plain, [3, 3], budget=100))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"goal": "best"}, '"calibrate" or "tradeoff"'),
        ({"goal": "calibrate"}, "Give them as target"),
        ({"goal": "maximize", "target": [1]}, "target and sigma are for"),
        ({"target": [1], "objective": "a"}, "its misfit"),
    ],
)
def test_a_goal_and_its_arguments_must_agree(options, words):
    with pytest.raises(InputError, match=words):
        opened(**options)
