"""What real functions do to their process, and what they leave in it."""

import asyncio
import io
import os
import signal
import sys
import warnings

import numpy as np
import pytest
from helpers import bowl, fingerprint, run

from sdfl_dist import SimulatorError, estimate


def surroundings():
    os.umask(mask := os.umask(0))
    handler, descriptor = signal.getsignal(signal.SIGTERM), os.fstat(1).st_ino
    settings = np.geterr(), warnings.filters[:], mask, handler, descriptor, sys.stdout
    return os.getcwd(), dict(os.environ), sys.argv[:], *settings


@pytest.mark.long
@pytest.mark.parametrize("workers", [0, 1])
def test_nothing_that_a_call_changes_reaches_the_next_or_the_driver(tmp_path, workers):
    seen = []

    def untidy(x, rng):
        os.umask(mask := os.umask(0))
        seen.append((os.getcwd(), dict(os.environ), sys.argv[:], np.geterr(), mask, sys.stdout))
        assert seen[-1] == seen[0]
        os.chdir(tmp_path)
        os.environ["CASE"] = "1"
        del os.environ["PATH"]
        sys.argv.append("--fast")
        np.seterr(all="raise")
        warnings.simplefilter("error")
        os.umask(0o777)
        signal.signal(signal.SIGTERM, print)
        os.dup2(null := os.open(os.devnull, os.O_WRONLY), 1)
        os.close(null)
        sys.stdout = io.StringIO()
        return 1 / 0 if rng.random() < 0.2 else 1.0

    before = surroundings()
    found = estimate(untidy, [1], 30, workers=workers, rng=1)
    assert found.notes[0].startswith(f"Failed calls: {found.nfail} raised ZeroDivisionError.")
    assert surroundings() == before


def test_an_alarm_is_called_off(script):
    script("""
        import signal, time, sdfl_dist
        sdfl_dist.estimate(lambda x: signal.alarm(1), [1], 1, workers=0)
        time.sleep(1.5)
    """)


def test_what_a_module_sets_on_import_stays(tmp_path, monkeypatch):
    (tmp_path / "licensed.py").write_text("import os; os.environ['LICENCE'] = '7'")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("LICENCE", "0")

    def model(x):
        import licensed

        return float(licensed.os.environ["LICENCE"])

    assert estimate(model, [1], 3, workers=0).values.tolist() == [[7, 7, 7]]


@pytest.mark.long
@pytest.mark.parametrize("workers", [0, 1])
def test_cancelled_error_is_a_failed_call(workers):
    def model(error):
        def simulate(x, rng):
            if rng.random() < 0.1:
                raise error
            return bowl(x, rng)

        return run(simulate, [3], budget=100, workers=workers)

    cancelled, plain = model(asyncio.CancelledError), model(KeyError)
    assert (cancelled.x, cancelled.nfail, cancelled.nrerun) == (plain.x, plain.nfail, 0)
    assert "raised CancelledError" in cancelled.notes[0]


@pytest.mark.long
def test_closing_standard_output_is_a_failed_call(script):
    done = script("""
        import io, os, sys, sdfl_dist

        def model(x, seed):
            print("call")
            if x[0] == 1:
                sys.stdout.close()
            if x[0] == 2:
                sys.stdout.flush()
                os.close(1)
            if x[0] == 3:
                sys.stdout = io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8")
            return 1

        for count, bar in (0, False), (0, True), (1, False):
            found = sdfl_dist.estimate(model, [[1], [2], [3], [4]], 2, workers=count, progress=bar)
            print(found.notes[0])
    """)
    assert done.stdout.count("Failed calls: 4 closed standard output.") == 3
    assert done.stdout.count("call\n") == 24


@pytest.mark.long
@pytest.mark.parametrize("ending", ["ctypes.string_at(0)", "time.sleep(60)"])
def test_what_was_printed_before_a_crash_or_a_timeout_is_shown(ending, capfd):
    def model(x):
        import ctypes
        import time

        ctypes.CDLL(None).printf(b"from C, ")
        print("at step 7", end="")
        print("the mesh is tangled", file=sys.stderr)
        eval(ending, {"ctypes": ctypes, "time": time})

    with pytest.raises(SimulatorError, match="(?s)from C, at step 7.*is tangled\n\n"):
        estimate(model, [1], 1, workers=1, timeout=3)
    assert capfd.readouterr().out == "from C, at step 7"


@pytest.mark.long
def test_multiprocessing_over_the_scripts_own_helpers(script):
    script("""
        import multiprocessing
        from typing import NamedTuple
        import sdfl_dist

        class Site(NamedTuple):
            load: float

        def set_up(value):
            global offset
            offset = value

        def visit(site):
            return Site(site.load + offset)

        def simulate(x):
            context = multiprocessing.get_context(["fork", "spawn", "forkserver"][int(x[0])])
            with context.Pool(1, set_up, [10]) as pool:
                return pool.map(visit, [Site(x[0])])[0].load

        if __name__ == "__main__":
            found = sdfl_dist.estimate(simulate, [[0], [1], [2]], 1, workers=1, timeout=60)
            assert found.mean.tolist() == [10, 11, 12], found
    """)


def test_workers_see_the_drivers_command_line(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["study.py", "--target", "5"])
    assert estimate(lambda x: float(sys.argv[2]), [1], 1, workers=1).mean == [5]


def test_a_tensor_that_is_no_array_is_still_a_number():
    class Tensor:
        def __array__(self, *args, **keywords):
            raise RuntimeError("it tracks gradients")

        def __float__(self):
            return 2.5

    assert estimate(lambda x: Tensor(), [1], 1, workers=0).mean == [2.5]


def test_search_is_the_same_where_numpy_raises_on_underflow():
    def walled(x, rng):
        return bowl(x, rng) if x[0] > 1.5 else None

    with np.errstate(all="raise"):
        strict = run(walled, [3, 2], budget=200)
    assert fingerprint(strict) == fingerprint(run(walled, [3, 2], budget=200))


def test_a_penalty_in_place_of_a_failure_is_named():
    result = run(lambda x, rng: 1e12 if rng.random() < 0.2 else bowl(x, rng), [3])
    assert "gave 1e+12" in result.notes[0] and "return NaN" in result.notes[0]


def rare_by_a_comprehension(x, rng):
    return {"lost": any([rng.random() < 1e-6 for _ in range(10)])}


def rare_beside_a_fixed_layout(x):
    return {"lost": np.random.default_rng(7).random() * np.random.random() > 1 - 1e-6}


def rare_by_its_own_entropy(x, seed):
    return {"lost": np.random.default_rng().random() < 1e-9}


@pytest.mark.parametrize(
    "model", [rare_by_a_comprehension, rare_beside_a_fixed_layout, rare_by_its_own_entropy]
)
def test_how_the_code_looks_never_narrows_an_interval(model):
    found = estimate(model, [1], 20, constraints="lost <= 0.001", rng=1, workers=0)
    assert found.constraints[0][0].status == "undecided"
    assert found.outputs["lost"].interval[0][1] == pytest.approx(0.168, abs=1e-3)
