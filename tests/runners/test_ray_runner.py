"""The pool of workers, on a real embedded Ray."""

import ctypes
import importlib.util
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from helpers import bowl, run
from threadpoolctl import threadpool_info

from sdfl_dist import ClusterError, SdflWarning, SimulatorError, estimate
from sdfl_dist.runners.ray.session.embedded import usable_cpus


def import_file(path, source, monkeypatch):
    path.write_text(source)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, path.stem, module)
    spec.loader.exec_module(module)
    return module


def test_script_functions_closures_and_a_module_beside_the_script(script, tmp_path):
    (tmp_path / "beside.py").write_text("def square(v): return v * v")
    done = script("""
        import os, beside, sdfl_dist
        os.chdir("/")

        def closure(offset):
            return lambda x: beside.square(x[0]) + offset

        def late_import(x):
            from beside import square
            return square(x[0])

        for model in (closure(1), late_import):
            print(sdfl_dist.estimate(model, [3], 2, workers=1).mean[0])
    """)
    assert done.stdout.split() == ["10.0", "9.0"]


def test_module_off_the_workers_path_travels_by_value(tmp_path, monkeypatch):
    module = import_file(tmp_path / "far.py", "K = 4\ndef model(x): return K * x[0]", monkeypatch)
    assert estimate(module.model, [2], 2, workers=2).mean[0] == 8


def test_module_that_cannot_travel_is_named(tmp_path, monkeypatch):
    source = "import threading\nGUARD = threading.Lock()\ndef model(x): return GUARD.locked()"
    module = import_file(tmp_path / "guarded.py", source, monkeypatch)
    with pytest.raises(SimulatorError, match="cannot import the module 'guarded'.*GUARD"):
        run(module.model, [2], workers=2)


def test_object_that_cannot_travel_is_named():
    guard = threading.Lock()
    with pytest.raises(SimulatorError, match=r"_thread.lock.*fun -> guard.*workers=0"):
        run(lambda x: guard.locked(), [1.0], workers=2)


def test_later_runs_see_edits_and_the_new_folder_and_environment(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for source, expected in (("1", 1), ("20", 20)):
        module = import_file(tmp_path / "edited.py", f"def f(x): return {source}", monkeypatch)
        assert estimate(module.f, [0], 2, workers=1).mean[0] == expected
    (tmp_path / "data").write_text("300")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EXTRA", "4000")

    def reader(x):
        with open("data") as file:
            return int(file.read()) + int(os.environ["EXTRA"])

    assert estimate(reader, [0], 2, workers=1).mean[0] == 4300


def test_simulator_is_loaded_once_for_each_worker(tmp_path):
    class Counted:
        def __setstate__(self, state):
            with open(tmp_path / "loads", "a") as log:
                log.write(".")

        def __call__(self, x, rng):
            return bowl(x, rng)

    model = Counted()
    model.state = "so that __setstate__ is called"
    assert run(model, [3, 3], workers=2).nfev > 300
    assert (tmp_path / "loads").read_text() == ".."


@pytest.mark.parametrize("workers", [1, 5, 3])
def test_exactly_the_workers_asked_for_run_at_once(workers, tmp_path):
    def meet(x):
        (tmp_path / str(os.getpid())).touch()
        give_up = time.time() + 20
        while len(os.listdir(tmp_path)) < workers and time.time() < give_up:
            time.sleep(0.01)
        return len(os.listdir(tmp_path))

    assert (estimate(meet, [0], 20, workers=workers).values == workers).all()


def test_a_slow_call_does_not_hold_up_the_others(tmp_path):
    def model(x):
        if x[0]:
            return (tmp_path / str(x[0])).touch() or 0
        give_up = time.time() + 20
        while len(os.listdir(tmp_path)) < 9 and time.time() < give_up:
            time.sleep(0.01)
        return len(os.listdir(tmp_path))

    assert estimate(model, np.arange(10)[:, None], 1, workers=2).values[0, 0] == 9


def test_error_on_a_worker_carries_its_traceback():
    def model(x, seed):
        return {}["missing"]

    with pytest.raises(SimulatorError, match=r'(?s)x\[0\]=1 with seed=.*\{\}\["missing"\]'):
        run(model, [1.0], workers=2)


def test_output_of_python_c_and_child_processes_reaches_the_driver(capsys):
    def model(x):
        print("from Python é")
        print("a complaint", file=sys.stderr)
        ctypes.CDLL(None).puts(b"from C")
        return subprocess.run(["echo", "from a child"]).returncode

    estimate(model, [0], 3, workers=2, progress=False)
    printed = capsys.readouterr()
    assert sorted(printed.out.splitlines()) == sorted(
        ["from Python é", "from C", "from a child"] * 3
    )
    assert printed.err == "a complaint\n" * 3


@pytest.mark.parametrize("cpus", [1, 2])
def test_threads_match_the_cpus_of_a_call(cpus):
    if cpus > usable_cpus():
        pytest.skip("needs two cores")

    def threads(x):
        counts = {pool["num_threads"] for pool in threadpool_info()}
        (count,) = counts | {int(os.environ["OMP_NUM_THREADS"])}
        return count

    assert estimate(threads, [0], 2, resources={"CPU": cpus}).mean[0] == cpus


def test_a_call_that_needs_all_cores_runs_alone():
    found = estimate(lambda x: os.getpid(), [0], 20, resources={"CPU": usable_cpus()})
    assert np.unique(found.values).size == 1


@pytest.mark.parametrize("workers", [None, 2])
@pytest.mark.parametrize("name", ["CPU", "GPU"])
def test_impossible_request_is_an_error(name, workers):
    with pytest.raises(ClusterError, match=f"{name}=4096.*no node has"):
        run(bowl, [1.0], resources={name: 4096}, workers=workers)


@pytest.mark.long
def test_embedded_ray_says_once_that_it_ignores_custom_resources():
    with pytest.warns(SdflWarning, match="ignores licence") as caught:
        assert run(bowl, [3.0], resources={"licence": 1}, workers=2).success
    assert len(caught) == 1


@pytest.mark.long
def test_run_from_a_child_of_multiprocessing(script):
    script(
        """
        import multiprocessing, sdfl_dist

        def model(x, rng):
            return x[0] ** 2 + rng.normal()

        def solve():
            assert sdfl_dist.minimize(model, [5], budget=50, workers=1).success
            sdfl_dist.shutdown()

        if __name__ == "__main__":
            child = multiprocessing.get_context("spawn").Process(target=solve)
            child.start()
            child.join()
            assert child.exitcode == 0
        """
    )


@pytest.mark.long
def test_a_call_reserves_no_more_than_one_device_or_the_slurm_job_has(script):
    done = script(
        """
        import os, sdfl_dist

        os.environ.pop("CUDA_VISIBLE_DEVICES", None)
        os.environ.update(RAY_OVERRIDE_RESOURCES='{"GPU": 2}')
        os.environ.update(SLURM_CPUS_ON_NODE="2", SLURM_MEM_PER_CPU="1024")

        def workers(**resources):
            found = sdfl_dist.estimate(lambda x: os.getpid(), [1], 8, resources=resources)
            return len(set(found.values[0]))

        print(workers(GPU=0.6, CPU=0.5) <= 2, workers(memory=3 * 2**29))
        try:
            workers(memory=3 * 2**30)
        except sdfl_dist.ClusterError as error:
            print(error)
        """
    )
    assert done.stdout.startswith("True 1\nresources asks for")
