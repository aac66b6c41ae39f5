"""The surrogate proposes, and calls decide."""

from unittest.mock import patch

import numpy as np
import pytest
from helpers import Recorder, own_noise, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually

from sdfl_dist import load
from sdfl_dist.search.adaptive import sweep
from sdfl_dist.search.adaptive.trust import Trust, Verdict


@given(st.lists(st.tuples(st.sampled_from(Verdict), st.floats(0, 3)), max_size=12))
def test_failed_move_shortens_the_next_and_one_that_stands_restores_it(moves):
    trust = Trust()
    for verdict, length in moves:
        before, trust = trust, trust.after(verdict, length)
        assert 0.5 <= trust.radius <= 3
        if verdict is Verdict.FAILED:
            assert trust.radius <= max(before.radius / 2, 0.5) and trust.misses > before.misses
        assert verdict is not Verdict.STANDS or trust == Trust()


@usually
def test_probes_lead_downhill_where_the_surrogate_points_uphill():
    def uphill(region, trusted, origin, *_):
        return trusted.upper

    def watched(region, probes, noise):
        moves.append((probes.points[0], real(region, probes, noise)))
        return moves[-1][1]

    moves, real = [], sweep.measured_pass
    with patch.multiple(sweep, step_on_surrogate=uphill, measured_pass=watched):
        run(lambda x, rng: x.sum() + 0.1 * rng.normal(), [5, 5, 5], budget=150)
    made = [after - before for before, after in moves if after is not None]
    assert made and (np.array(made) <= 0).all()


@usually
@pytest.mark.parametrize(("scatter", "fewest", "most"), [(0, 1, 1), (2, 3, 16)])
def test_seeds_in_a_round_follow_from_how_much_they_disagree(scatter, fewest, most):
    def model(x, rng):
        return np.sum((x - 1 + scatter * rng.normal(size=4)) ** 2) + rng.normal()

    recorder = Recorder(model)
    ends = [row["nfev"] for row in run(recorder, [3] * 4, budget=250).history]
    seeds = [len(set(recorder.seeds[a:b])) for a, b in zip(ends, ends[1:], strict=False)]
    assert fewest <= np.median(seeds) <= most


@usually
@pytest.mark.parametrize("seed", range(3))
def test_answer_under_a_limit_on_a_chance_is_no_jump_to_a_corner(seed):
    def reserve(x, seed):
        rng = own_noise(x, seed)
        return {"pack": x.sum() + rng.normal(), "extinct": rng.random() < 0.05 + x.sum() / 150}

    recorder = Recorder(lambda x, rng: reserve(x, int(rng.integers(2**31))))
    goal = {"objective": "-pack", "constraints": "extinct <= 0.15"}
    result = run(recorder, [3] * 4, bounds=(0, 8), budget=250, rng=seed, **goal)
    searched = np.array(recorder.points[: result.history[-1]["nfev"]])
    gaps = (searched - result.x) / result.history[-1]["step"]
    assert np.sqrt((gaps**2).mean(axis=1)).min() <= 0.35


def line(rate, rng):
    """Nothing is made below a rate of 1, and 90% is good from 2.5."""
    made = rng.poisson(20 * max(rate - 1, 0))
    return {"made": made, "good": rng.binomial(made, min(1, 0.8 + 0.04 * rate))}


@pytest.mark.long
@usually
def test_search_keeps_out_of_where_a_ratio_has_no_value():
    goal = {"objective": "rate", "constraints": "good / made >= 0.9", "bounds": (0, 5)}
    rates = [
        run(line, {"rate": 4.0}, budget=150, rng=i, confirm=False, **goal).x[0] for i in range(8)
    ]
    assert sum(2 < rate < 3.5 for rate in rates) >= 7


@pytest.mark.parametrize(
    ("goal", "subject"),
    [
        ({"objective": "rate", "constraints": "good / made >= 0.9"}, '"good / made >= 0.9"'),
        ({"objective": "rate - good / made"}, "the objective"),
        ({"objective": "rate + log(made)"}, "the objective"),
    ],
)
def test_point_where_the_goal_has_no_value_is_no_success(goal, subject, tmp_path):
    def stop(x):
        calls.clear()  # from now on nothing is made, wherever the search goes

    def halting(rate, rng):
        return line(rate * bool(calls), rng)

    calls = [1]
    result = run(
        halting, {"rate": 4.0}, budget=40, bounds=(2, 5), callback=stop, run_dir=tmp_path, **goal
    )
    for shown in (result, load(tmp_path)):
        assert (shown.success, shown.status) == (False, 5)
        assert (
            f"no answer: {subject} has no value" in shown.message and "better" not in shown.message
        )
