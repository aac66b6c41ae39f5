import random
import time
from random import gauss

import numpy as np
import pytest
from helpers import Recorder, both_methods, bowl, fingerprint, run
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sdfl_dist import InputError, Paper, SdflWarning, estimate
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT, Seeds


@pytest.mark.long
def test_a_hundred_thousand_seeds_are_distinct_and_fit_31_bits():
    def picky(x, seed):
        assert type(seed) is int and 1 <= seed <= 2**31 - 1
        return seed

    found = estimate(picky, [0], 100_000, rng=5, workers=0)
    assert found.nfail == 0 and np.unique(found.values).size == 100_000


@given(st.integers(0, 2**64), st.integers(0, FIRST_HELD_OUT - 4000), st.integers(0, 3000))
def test_a_seed_depends_on_its_draw_alone(rng, first, split):
    whole, seeds = Seeds(rng).take(first, 3000), Seeds(rng)
    late = seeds.take(first + split, 3000 - split)
    assert seeds.take(first, split) + late == whole
    assert len(set(whole + seeds.take(FIRST_HELD_OUT, 1000))) == 4000
    assert seeds.draws(np.array(whole)).tolist() == list(range(first, first + 3000))


def test_the_draw_that_would_get_seed_zero_gets_another():
    seeds = Seeds(1)
    word = 0
    for factor, shift in seeds.keys[::-1].tolist():  # run the permutation backwards from 0
        word ^= (word >> 15) ^ (word >> 30)
        word = (word - shift) * pow(factor | 1, -1, 2**31) % 2**31
    assert seeds._permute(np.array([word], dtype=np.uint64))[0] == 0
    assert seeds.take(word - 1, 1)[0] > 0
    assert seeds.draws(np.array(seeds.take(word - 1, 1))).tolist() == [word - 1]


@pytest.mark.parametrize("rng", [None, 7, [1, 2], np.random.SeedSequence(7), np.random.PCG64(7)])
def test_result_records_what_repeats_the_run(rng):
    first = run(bowl, [3.0], rng=rng)
    assert run(bowl, [3.0], rng=first.rng).fun == first.fun != run(bowl, [3.0], rng=8).fun


def test_integer_and_generator_agree():
    assert run(bowl, [3.0], rng=7).fun == run(bowl, [3.0], rng=np.random.default_rng(7)).fun


@pytest.mark.parametrize("method", [None, pytest.param(Paper(), marks=pytest.mark.long)])
def test_same_answer_on_any_number_of_workers(method):
    def sleepy(x, rng):
        time.sleep(random.SystemRandom().choice([0, 0, 0.001, 0.005]))
        return None if rng.random() < 0.01 else bowl(x, rng)

    options = {"method": method, "budget": 500, "integrality": [False, True, False]}
    results = [run(sleepy, [3, 6, -2], workers=n, **options) for n in (0, 1, 2, 5)]
    assert results[0].nit > 0
    assert len({fingerprint(result) for result in results}) == 1


def test_global_generators_give_distinct_repeatable_replications():
    frozen, bound = stats.norm(), gauss
    for model in (
        lambda x: np.random.normal(),
        lambda x: random.random(),
        lambda x: bound(0, 1),
        lambda x: frozen.rvs(),
    ):
        here, there = (estimate(model, [0], 40, rng=1, workers=n).values for n in (0, 2))
        assert np.unique(there).size == 40 and np.array_equal(here, there)


def test_generator_captured_in_a_closure_gets_a_warning():
    captured = np.random.default_rng(0)
    with pytest.warns(SdflWarning, match="holds a random generator"):
        estimate(lambda x: captured.normal(), [0], 4, workers=2)


@given(st.integers(0, 2**64), st.integers(20, 3000) | st.integers(20, 2**32))
def test_under_max_seed_the_final_estimate_still_has_seeds_of_its_own(rng, max_seed):
    seeds = Seeds(rng, max_seed)
    count = min(max_seed // 2, 2000)
    search, final = seeds.take(0, 2000), seeds.take(FIRST_HELD_OUT, count)
    assert min(search + final) >= 1 and max(search + final) <= max_seed
    assert len(set(search)) == len(set(final)) == count and not set(search) & set(final)
    assert seeds.draws(np.array(search[:count])).tolist() == list(range(count))
    assert (seeds.draws(np.array(final)) - FIRST_HELD_OUT).tolist() == list(range(count))


@both_methods
def test_run_keeps_to_a_low_max_seed_through_a_resume(method, tmp_path):
    recorder, options = Recorder(), {"method": method, "run_dir": tmp_path}
    run(recorder, [3, -2], **options, max_seed=30)
    result = run(recorder, [3, -2], **options, budget=1500)
    assert set(recorder.seeds) == set(range(1, 31)) and result.nfev > 400
    with pytest.raises(InputError, match="max_seed from 30 to 99"):
        run(recorder, [3, -2], **options, budget=1500, max_seed=99)


def test_estimate_has_all_the_seeds_up_to_max_seed():
    found = estimate(lambda x, seed: seed, [0], 100, max_seed=100, workers=0)
    assert found.values[0].tolist() == found.seeds and sorted(found.seeds) == list(range(1, 101))
    with pytest.raises(InputError, match="leaves 100 seeds"):
        estimate(lambda x, seed: seed, [0], 101, max_seed=100, workers=0)
