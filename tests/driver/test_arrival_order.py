from contextlib import nullcontext
from unittest.mock import patch

from helpers import bowl, fingerprint, run
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import Adaptive, Paper, load
from sdfl_dist.runners.in_process import InProcess


class Shuffling(InProcess):
    """Hands back the outcomes in any order, and any number at a time."""

    def __init__(self, simulator, dice):
        super().__init__(simulator)
        self.dice = dice

    def collect(self, patience):
        self.dice.shuffle(self._queue)
        one = super().collect
        return [one(patience)[0] for _ in range(self.dice.randint(0, len(self._queue)))]


def model(x, rng):
    return [None, float("inf"), bowl(x, rng)][min(rng.integers(40), 2)]


@given(st.randoms(use_true_random=True), st.sampled_from([Adaptive(), Paper()]), st.integers(0, 99))
def test_order_and_chunking_of_outcomes_never_change_a_result(tmp_path_factory, dice, method, rng):
    options, folder = {"method": method, "rng": rng, "budget": 200}, tmp_path_factory.mktemp("run")
    with patch(
        "sdfl_dist.driver.run.open_runner",
        lambda simulator, *_: nullcontext(Shuffling(simulator, dice)),
    ):
        shuffled = run(model, [4, -3], run_dir=folder, **options)
    assert fingerprint(shuffled) == fingerprint(run(model, [4, -3], **options))
    arrivals = [row["call"] for row in load(folder).calls]
    assert arrivals != sorted(arrivals) == list(range(shuffled.nfev))
