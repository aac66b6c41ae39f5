"""Calls that a real executor makes: Python's own here, and Dask and MPI in the long tests."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import Recorder, alive, bowl, fingerprint, outcome, program, run, wait_until

from sdfl_dist import (
    ClusterError,
    Command,
    InputError,
    SimulatorError,
    calibrate,
    estimate,
    load,
    minimize,
    shutdown,
)

POOLS = {
    "threads": lambda: ThreadPoolExecutor(3),
    "fork": lambda: ProcessPoolExecutor(3, multiprocessing.get_context("fork")),
    "spawn": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
}
NOISY_PROGRAM = """awk -v a="$1" -v s="$2" 'BEGIN { srand(s); print (a - 1) ^ 2 + rand() }'"""


@pytest.fixture(scope="module", autouse=True)
def no_threads_of_ray():
    """These tests fork, and watch the process's generators."""
    shutdown()


@pytest.fixture(scope="module", params=POOLS)
def pool(request):
    with POOLS[request.param]() as executor:
        yield executor


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


def on(executor, fun, x0=(3, 3), **options):
    return run(fun, x0, **{"workers": None, "executor": executor, "budget": 120} | options)


def are_all_recorded(made, folder):
    return made == {(row["seed"], row["x[0]"], row["x[1]"]) for row in load(folder).calls}


def alone(fun, x0=(3, 3), **options):
    return run(fun, x0, **{"budget": 120} | options)


@pytest.mark.parametrize("overlap", [0, 2])
def test_the_bits_are_those_of_one_process_and_the_pool_lives_on(pool, overlap, tmp_path):
    shift = 0.5
    fun = lambda x, rng: np.sum((x - shift + 0.1 * rng.normal(size=2)) ** 2)  # noqa: E731
    options = {"overlap": overlap, "budget": 300}
    result = on(pool, fun, run_dir=tmp_path, **options)
    assert outcome(result) == outcome(alone(fun, **options)) == outcome(load(tmp_path))
    assert pool.submit(abs, -2).result() == 2


def test_a_command_gives_the_same_bits_and_keeps_its_timeout(pool, tmp_path):
    program(tmp_path, NOISY_PROGRAM)
    command = Command("./sim.sh {a} {seed}", inputs=["sim.sh"], folder=tmp_path)
    assert fingerprint(on(pool, command, {"a": 3.0})) == fingerprint(alone(command, {"a": 3.0}))
    program(tmp_path, 'if [ "$1" = 9.0 ]; then sleep 60; fi; sleep 0.2; echo "$2"')
    both = estimate(command, [{"a": 9.0}, {"a": 1.0}], 2, executor=pool, timeout=1, rng=1)
    assert np.isnan(both.values[0]).all() and both.values[1].tolist() == both.seeds


def test_estimate_and_calibrate_take_one(pool):
    def line(x, rng):
        return x[0] * np.arange(4) + rng.normal(size=4)

    given = {"sigma": 1, "budget": 60, "rng": 1}
    fits = (calibrate(line, [1], [0, 2, 4, 6], **given, **how) for how in both_ways(pool))
    assert len(set(map(fingerprint, fits))) == 1
    first, second = (estimate(bowl, [[1], [2]], 9, rng=1, **how).values for how in both_ways(pool))
    assert (first == second).all()


def both_ways(executor):
    return {"workers": 0}, {"executor": executor}


def test_free_overlap_fills_the_workers_and_keeps_the_budget(threads):
    running, most = set(), []

    def fun(x, rng):
        running.add(key := object())
        most.append(len(running))
        time.sleep(0.01 * rng.exponential())
        running.remove(key)
        return bowl(x, rng)

    result = on(threads, fun, overlap="free", budget=200)
    assert max(most) == 4 and result.nfev <= 200 and result.fun < 1
    most.clear()
    on(threads, fun, workers=2, budget=40)
    assert max(most) == 2


def test_a_scripts_own_functions_work_in_a_pool_without_ray(script):
    done = script("""
        import multiprocessing, random, sys
        from concurrent.futures import ProcessPoolExecutor
        from sdfl_dist import minimize

        def helper(x):
            return (x[0] - 1) ** 2

        if __name__ == "__main__":
            class Model:
                def __call__(self, x):
                    return helper(x) + random.gauss(0, 0.1)
            with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
                here, there = (minimize(Model(), [3], budget=60, rng=1, **how)
                               for how in ({"workers": 0}, {"executor": pool}))
                others = list(pool.map(helper, [[3]] * 4))
            print(here.fun == there.fun, others, "ray" in sys.modules)
    """)
    assert done.stdout == "True [4, 4, 4, 4] False\n"


def seeds_numpy(x, seed):
    np.random.seed(seed)
    time.sleep(0.002)
    return x[0] ** 2 + np.random.normal()


def draws_from_python(x):
    return x[0] ** 2 + random.random()


def changes_folder(x, rng):
    before = os.getcwd()
    os.chdir("/")
    time.sleep(0.002)
    os.chdir(before)
    return bowl(x, rng)


def sets_a_variable(x, seed):
    os.environ["SEED_OF_CALL"] = str(seed)
    time.sleep(0.002)
    return x[0] ** 2 + int(os.environ["SEED_OF_CALL"]) % 7


class OfUnknownSize(Executor):
    def __init__(self, threads):
        self.inner, self.futures = ThreadPoolExecutor(threads), []

    def submit(self, *call):
        self.futures.append(self.inner.submit(*call))
        return self.futures[-1]


HABITS = [
    (seeds_numpy, "global generator.*named rng"),
    (draws_from_python, "global generator.*named rng"),
    (changes_folder, "working directory.*cwd="),
    (sets_a_variable, "environment variable.*env="),
]


@pytest.mark.parametrize(("fun", "words"), HABITS)
def test_what_threads_share_is_refused_and_left_as_it_was(threads, fun, words, tmp_path):
    def process():
        return os.getcwd(), dict(os.environ), random.getstate(), np.random.get_state()[1].tolist()

    before = process()
    with pytest.raises(SimulatorError, match=f"{words}.*ProcessPoolExecutor"):
        on(threads, fun, run_dir=tmp_path)
    threads.shutdown()
    assert load(tmp_path).nfev == 0 and process() == before
    with ThreadPoolExecutor(1) as one:
        assert fingerprint(on(one, fun, budget=40)) == fingerprint(alone(fun, budget=40))
    assert process() == before


@pytest.mark.parametrize("fun", [seeds_numpy, changes_folder, sets_a_variable])
def test_threads_that_an_executor_does_not_own_up_to_are_found_out(fun):
    with pytest.raises(SimulatorError, match="disturb each other"):
        on(executor := OfUnknownSize(4), fun)
    executor.inner.shutdown()


def test_the_draws_of_another_thread_are_not_held_against_the_simulator(threads):
    made, is_over = Recorder(), threading.Event()

    def chatter():
        while not is_over.wait(0.001):
            random.random()

    def fun(x, seed, rng):
        time.sleep(0.005)
        return made(x, seed, rng)

    threading.Thread(target=chatter).start()
    try:
        result = on(threads, fun)
    finally:
        is_over.set()
    assert fingerprint(result) == fingerprint(alone(bowl)) and len(made.seeds) <= result.nfev + 4


def test_threads_take_what_cannot_be_pickled_and_processes_name_it(threads):
    lock = threading.Lock()

    def guarded(x, rng):
        with lock:
            return bowl(x, rng)

    assert fingerprint(on(threads, guarded)) == fingerprint(alone(guarded))
    with ProcessPoolExecutor(1) as processes, pytest.raises(SimulatorError, match="fun -> lock"):
        on(processes, guarded)


def test_an_executor_of_unknown_size_gets_whole_rounds_and_is_measured(tmp_path):
    def slow(x, rng):
        time.sleep(0.02)
        return bowl(x, rng)

    on(OfUnknownSize(4), slow, run_dir=tmp_path, budget=60)
    assert '"workers":4' in (tmp_path / "calls.jsonl").read_text().splitlines()[-1]
    with pytest.raises(InputError, match="Give that as workers"):
        on(OfUnknownSize(4), slow, overlap="free")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timeout": 5}, "cannot end a call.*Command"),
        ({"resources": {"GPU": 1}}, "Tell the executor itself"),
        ({"address": "auto"}, "an executor uses none"),
        ({"workers": 0}, "uses no executor"),
        ({"executor": ThreadPoolExecutor}, "such as ProcessPoolExecutor"),
        ({"executor": "threads"}, "such as ProcessPoolExecutor"),
    ],
)
def test_what_an_executor_cannot_do_is_refused(threads, options, words):
    with pytest.raises(InputError, match=words):
        minimize(bowl, [1], **{"executor": threads} | options)


def logged(log, crash_at=None):
    def fun(x, seed, rng):
        if crash_at and len(Path(log).read_text().split()) >= crash_at:
            os.kill(os.getpid(), signal.SIGKILL)
        with open(log, "a") as file:
            print(seed, file=file)
        return bowl(x, rng)

    Path(log).touch()
    return fun


@pytest.mark.filterwarnings("ignore:The simulator's code")
def test_a_pool_that_breaks_ends_the_run_and_a_new_one_resumes_it(tmp_path):
    log, folder = tmp_path / "log", tmp_path / "run"
    with ProcessPoolExecutor(1) as pool, pytest.raises(ClusterError, match="resumes") as raised:
        on(pool, logged(log, crash_at=50), run_dir=folder)
    assert "BrokenProcessPool" in str(raised.value) and raised.value.result.provisional
    assert load(folder).nfev == 50
    with ProcessPoolExecutor(2) as pool:
        result = on(pool, logged(log), run_dir=folder)
    assert result.fun == alone(bowl).fun and len(log.read_text().split()) == result.nfev


@pytest.mark.parametrize("how", ["cancel", "shutdown"])
def test_a_cancelled_future_ends_the_run_with_every_finished_call(how, tmp_path):
    executor, made = OfUnknownSize(2), set()

    def fun(x, seed, rng):
        time.sleep(0.005)
        if len(made) >= 30 and how == "cancel":
            executor.futures[-1].cancel()
        elif len(made) >= 30:
            executor.inner.shutdown(wait=False, cancel_futures=True)
        return made.add((seed, *x)) or bowl(x, rng)

    with pytest.raises(ClusterError, match="the run has stopped"):
        on(executor, fun, run_dir=tmp_path)
    executor.inner.shutdown()
    assert 30 < len(made) < 120 and are_all_recorded(made, tmp_path)


def test_a_time_limit_does_not_wait_for_a_call_that_hangs(threads):
    release, calls = threading.Event(), iter(range(10**6))

    def fun(x, rng):
        release.wait(60 if next(calls) == 40 else 0.01)
        return bowl(x, rng)

    try:
        assert on(threads, fun, max_time=2, budget=None).status == 2
        assert not release.is_set()
    finally:
        release.set()


DRIVER = """
    import sys, time
    from concurrent import futures
    from sdfl_dist import minimize

    def fun(x, seed, rng):
        time.sleep(0.03)
        with open("log", "a") as log:
            print(seed, file=log)
        return (x[0] - 1) ** 2 + rng.normal()

    with getattr(futures, sys.argv[1])(3) as pool:
        result = minimize(fun, [3], budget=150, rng=1, executor=pool, run_dir="run")
    print(result.status, result.fun)
"""


def started(tmp_path, kind):
    (tmp_path / "driver.py").write_text(textwrap.dedent(DRIVER))
    (log := tmp_path / "log").touch()
    driver = subprocess.Popen(
        [sys.executable, "driver.py", kind],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert wait_until(lambda: len(log.read_text().split()) > 40)
    return driver


def undisturbed():
    return run(lambda x, rng: (x[0] - 1) ** 2 + rng.normal(), [3], budget=150).fun


@pytest.mark.parametrize("kind", ["ThreadPoolExecutor", "ProcessPoolExecutor"])
def test_ctrl_c_records_every_call_that_ends(kind, tmp_path):
    driver = started(tmp_path, kind)
    driver.send_signal(signal.SIGINT)
    assert driver.communicate()[0].startswith("4 ")
    assert load(tmp_path / "run").nfev == len((tmp_path / "log").read_text().split()) < 150
    assert started(tmp_path, kind).communicate()[0] == f"1 {undisturbed()}\n"
    assert len((tmp_path / "log").read_text().split()) == 150


def test_ctrl_c_while_a_call_is_handed_over_loses_neither_it_nor_the_last(tmp_path):
    class Interrupted(OfUnknownSize):
        def submit(self, *call):
            future = super().submit(*call)
            if len(self.futures) == 30:
                signal.raise_signal(signal.SIGINT)
            return future

    def fun(x, seed, rng):
        return made.add((seed, *x)) or bowl(x, rng)

    made, theirs = set(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = on(executor := Interrupted(2), fun, workers=2, run_dir=tmp_path)
    finally:
        signal.signal(signal.SIGINT, theirs)
    executor.inner.shutdown()
    assert result.status == 4 and len(made) >= 25 and are_all_recorded(made, tmp_path)


def test_ctrl_c_at_a_terminal_reaches_the_pool_too_and_fails_no_call(tmp_path):
    driver = started(tmp_path, "ProcessPoolExecutor")
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.communicate()[0].startswith("4 ")
    assert started(tmp_path, "ProcessPoolExecutor").communicate()[0] == f"1 {undisturbed()}\n"


def test_the_orphans_of_a_killed_driver_do_not_hold_its_folder(tmp_path):
    driver = started(tmp_path, "ProcessPoolExecutor")
    orphans = psutil.Process(driver.pid).children()
    driver.kill()
    driver.wait()
    try:
        assert started(tmp_path, "ThreadPoolExecutor").communicate()[0] == f"1 {undisturbed()}\n"
    finally:
        for orphan in orphans:
            orphan.kill()
        driver.communicate()


def test_programs_on_threads_end_with_the_run(threads, tmp_path):
    program(tmp_path, f"echo $$ >> '{tmp_path}/pids'; exec sleep 100")
    on(threads, Command("./sim.sh {a} {seed}", folder=tmp_path), {"a": 3.0}, max_time=1)
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    assert pids and not alive(pids)


COMPARED = """
    import random, time, numpy as np, pytest
    from sdfl_dist import ClusterError, Command, SimulatorError, minimize

    def compare(executor, fun, x0=(3, 3), **options):
        results = [
            minimize(fun, x0, budget=150, rng=1, progress=False, **options, **how)
            for how in ({"workers": 2}, {"executor": executor, "run_dir": f"run{random.random()}"})
        ]
        fields = [(r.x.tolist(), r.fun, r.interval, r.nfev, r.nfail, r.notes) for r in results]
        assert fields[0] == fields[1], fields

    def own(x, rng):
        return np.sum((x - 1 + 0.1 * rng.normal(size=2)) ** 2)

    def shared(x):
        noise = sum(time.sleep(0.001) or random.random() for _ in range(10))
        return (x[0] - 1) ** 2 + noise * x[1] ** 2

    def all_forms(executor):
        compare(executor, own)
        compare(executor, lambda x, rng: own(x, rng) + 1, overlap=1)
        compare(executor, Command("./sim.sh {a} {seed}"), {"a": 3.0})
"""


@pytest.mark.long
def test_dask_gives_the_bits_of_ray(script, tmp_path, isolated):
    program(tmp_path, NOISY_PROGRAM)
    source = """
    if __name__ == "__main__":
        from distributed import Client
        for threads, processes in ((1, True), (2, True), (2, False)):
            shape = {"n_workers": 2, "threads_per_worker": threads, "processes": processes}
            shape |= {"protocol": "tcp://"}
            with Client(**shape, host="127.0.0.1", dashboard_address=None) as client:
                all_forms(executor := client.get_executor())
                if threads == 1:
                    compare(executor, shared)
                else:
                    with pytest.raises(SimulatorError, match="threads_per_worker=1"):
                        compare(executor, shared)
                assert executor.submit(abs, -1).result() == 1
            with pytest.raises(ClusterError, match="Make a new executor"):
                minimize(own, [3, 3], executor=executor)
        with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
            client.run(exec, "import sys; sys.modules['sdfl_dist'] = None")
            with pytest.raises(ClusterError, match="Install this release there too"):
                minimize(own, [3, 3], executor=client.get_executor())
        print("same")
    """
    assert script(COMPARED + source).stdout == "same\n"


@pytest.mark.long
def test_mpi_gives_the_bits_of_ray(tmp_path, isolated):
    program(tmp_path, NOISY_PROGRAM)
    source = """
    if __name__ == "__main__":
        from mpi4py.futures import MPIPoolExecutor
        with MPIPoolExecutor() as executor:
            all_forms(executor)
            compare(executor, shared)
            print("same", executor.num_workers)
    """
    (tmp_path / "job.py").write_text(textwrap.dedent(COMPARED + source))
    launch = [Path(sys.executable).with_name("mpiexec"), "-n", "3", sys.executable]
    done = subprocess.run(
        [*launch, "-m", "mpi4py.futures", "job.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "same 2\n", done.stderr
