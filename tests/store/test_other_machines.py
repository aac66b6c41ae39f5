"""A run moves to a machine where the search rounds differently, or has other threads."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import fingerprint, run
from recorded_runs import (
    FOLDERS,
    MIXED,
    Interrupted,
    flaky,
    last_checkpoint_after,
    lines,
    repeated_calls,
)
from threadpoolctl import threadpool_info, threadpool_limits

from sdfl_dist import load
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT, Seeds
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.store.files import checkpoint_file

CORE_TYPES = ["Haswell", "Sandybridge", "Nehalem"]
PRELUDE = """
import json, os, signal, sdfl_dist, threadpoolctl
from helpers import fingerprint, run
from recorded_runs import MIXED, last_checkpoint_after, portable_bowl

def model(x, seed):
    if os.path.exists("log") and open("log").read().count("\\n") == int(os.getenv("KILL_AT", -1)):
        os.kill(os.getpid(), signal.SIGKILL)
    with open("log", "a") as log:
        print(seed, file=log)
    return portable_bowl(x, seed)

pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
"""


def blas(fact):
    return {pool.get(fact) for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def python(script):
    def python(source, check=True, **env):
        env["PYTHONPATH"] = str(Path(__file__).parents[1])
        return script(PRELUDE + source, env=env, check=check)

    return python


@pytest.fixture
def on_core(python):
    if not blas("architecture") <= {"Haswell", "Zen", "SkylakeX", "Cooperlake", "SapphireRapids"}:
        pytest.skip("needs OpenBLAS on a processor with AVX2, which can act as the older ones")

    def on_core(core, source, **options):
        check = f"assert {{pool['architecture'] for pool in pools}} == {{{core!r}}}\n"
        return python(check + source, OPENBLAS_CORETYPE=core, **options)

    return on_core


@pytest.mark.long
def test_killed_run_loads_alike_and_resumes_on_any_core_type(on_core, tmp_path):
    solve = "run(model, [4, 3, 5, 6], budget=600, run_dir={!r}, callback=callback)"
    go = "with last_checkpoint_after(2) as callback:\n    print(fingerprint(" + solve + "))"
    killed = on_core("Haswell", go.format("run"), check=False, KILL_AT="400")
    assert killed.returncode == -signal.SIGKILL
    before = load(tmp_path / "run")
    assert before.nfev == 400 and before.nit > 5

    for core in CORE_TYPES:
        folder = shutil.copytree(tmp_path / "run", tmp_path / core)
        (tmp_path / "log").unlink()
        look = f"print(fingerprint(sdfl_dist.load({core!r})) + '\\n')\n"
        loaded, resumed = on_core(core, look + go.format(core)).stdout.strip().split("\n\n")
        result = load(folder)
        assert (loaded, resumed) == (fingerprint(before), fingerprint(result))
        assert 400 + (tmp_path / "log").read_text().count("\n") == result.nfev <= 600
        assert result.success and result.nit > before.nit and repeated_calls(folder) == 1
        assert result.x == pytest.approx(np.ones(4), abs=0.1)
        np.testing.assert_equal(result.history[: before.nit], before.history)
        if core == "Haswell":
            assert resumed == on_core(core, go.format("whole")).stdout.strip()


@pytest.mark.long
@pytest.mark.parametrize("core", CORE_TYPES)
def test_folder_of_format_1_opens_and_goes_on_with_any_core_type(on_core, tmp_path, core):
    folder = shutil.copytree(FOLDERS / "format-1-killed", tmp_path / "run")
    source = """
found = sdfl_dist.load("run")
print(json.dumps([found.nfev, found.x.tolist(), found.notes]))
run(model, **MIXED, budget=None, run_dir="run")
"""
    nfev, x, notes = json.loads(on_core(core, source).stdout)
    here = load(FOLDERS / "format-1-killed")
    assert (nfev, x, notes) == (170, pytest.approx(here.x, abs=1e-3), here.notes)
    assert 170 + (tmp_path / "log").read_text().count("\n") == load(folder).nfev <= 300
    assert load(folder).success and repeated_calls(folder) == 1


def round_differently(monkeypatch, lessons):
    """The search's points are off by their last bit. `lessons` gets what it is taught."""
    propose, learn = AdaptiveSearch.propose, AdaptiveSearch.learn

    def nudged(self, *args, **named):
        batch = propose(self, *args, **named)
        requests = [each._replace(point=np.nextafter(each.point, 0)) for each in batch.requests]
        return batch._replace(requests=requests)

    def taught(self, points, seeds, values, next_draw):
        lessons.extend(zip(points.tolist(), seeds, values[:, 0].tolist(), strict=True))
        learn(self, points, seeds, values, next_draw)

    monkeypatch.setattr(AdaptiveSearch, "propose", nudged)
    monkeypatch.setattr(AdaptiveSearch, "learn", taught)


@pytest.mark.parametrize("checkpoint", [0, 3])
@pytest.mark.parametrize("stop", [150, 333])
def test_search_that_goes_another_way_gets_every_finished_call(
    tmp_path, monkeypatch, checkpoint, stop
):
    model, lessons = Interrupted(flaky), []
    with last_checkpoint_after(checkpoint) as callback:
        before = run(model.after(stop), [4, 3], run_dir=tmp_path, callback=callback)
    saved = checkpoint_file.read(tmp_path)
    later = lines(tmp_path / "calls.jsonl")[saved["state"]["counts"]["nfev"] :]
    round_differently(monkeypatch, lessons)
    result = run(model.after(None), [4, 3], run_dir=tmp_path)

    held_out = Seeds(1).take(FIRST_HELD_OUT, 100)
    calls = [(row["x"], row["seed"], row["value"]) for row in later if row["seed"] not in held_out]
    assert calls and calls == [(x, seed, None if np.isnan(y) else y) for x, seed, y in lessons]
    assert len(model.seeds) == result.nfev == len(list(result.calls)) <= 400
    assert not set(model.seeds[:stop]) & set(model.seeds[stop:]) - set(held_out)
    assert result.nfail == sum(row["status"] == "failed" for row in result.calls)
    assert "another processor" in result.notes[0] and result.x == pytest.approx([1, 1], abs=0.15)
    assert [row["nit"] for row in result.history] == list(range(1, result.nit + 1))
    np.testing.assert_equal(result.history[: before.nit], before.history)
    assert fingerprint(load(tmp_path)) == fingerprint(result)


@pytest.mark.long
@pytest.mark.skipif(os.cpu_count() < 2, reason="OpenBLAS takes no more threads than cores")
def test_same_bits_whatever_the_number_of_threads(python):
    source = """
assert {pool["num_threads"] for pool in pools} == {int(os.environ["OPENBLAS_NUM_THREADS"])}
print(fingerprint(run(portable_bowl, [4.0] * 12, budget=700)))
"""
    one, two = (python(source, OPENBLAS_NUM_THREADS=count).stdout for count in "12")
    assert one == two and "'nfev': " in one


@pytest.mark.filterwarnings("ignore:The simulator's code")
def test_only_the_search_is_held_to_one_thread(tmp_path, monkeypatch):
    def watch(name):
        def watched(self, *args, **named):
            seen.setdefault(name, set()).update(blas("num_threads"))
            return real(self, *args, **named)

        real = getattr(AdaptiveSearch, name)
        monkeypatch.setattr(AdaptiveSearch, name, watched)

    def model(x, rng):
        seen.setdefault("simulator", set()).update(blas("num_threads"))
        return flaky(x, rng)

    seen, names = {}, ("propose", "hear", "learn", "answer", "restore")
    for name in names:
        watch(name)
    folder = shutil.copytree(FOLDERS / "format-1-unfinished", tmp_path / "run")
    with threadpool_limits(2, "blas"):
        for budget in (120, 200):
            run(model, **MIXED, budget=budget, run_dir=folder)
    assert seen == {name: {1} for name in names} | {"simulator": {2}}
