"""The systems, containers and versions that people have."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import run

import sdfl_dist
from sdfl_dist import Command, SdflWarning, load
from sdfl_dist.runners.ray.shipping.environment import Environment
from sdfl_dist.utils import machine


def test_a_run_in_process_and_its_report_need_nothing_from_posix(script):
    script("""
        import os, signal, sys
        import jinja2, matplotlib.figure, psutil, pytest, scipy.optimize, subprocess, threadpoolctl

        for name in "SIGHUP SIGKILL SIGCHLD SIGALRM getitimer setitimer".split():
            delattr(signal, name)
        for name in "fork killpg getpgid pread environb register_at_fork sched_getaffinity".split():
            delattr(os, name)
        sys.modules["fcntl"] = None
        from sdfl_dist import Command, InputError, load, minimize
        from sdfl_dist.cli import main

        def model(x, rng):
            return x[0] ** 2 + rng.normal()

        result = minimize(model, [3], budget=60, workers=0, run_dir="run")
        assert load("run").fun == result.fun and main(["report", "run"]) == 0
        for fun, workers in (model, 1), (Command("sim {x[0]}"), 0):
            with pytest.raises(InputError, match="POSIX"):
                minimize(fun, [3], workers=workers)
    """)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_annotations_for_the_type_checker_alone(script):
    script("""
        from sdfl_dist import minimize

        class Plant:
            load: Quantity = 2

            def cost(self, x: Array) -> Cost:
                return x[0] ** self.load

        def model(x: Array, rng: Generator) -> Cost:
            return Plant().cost(x) + rng.normal()

        def watch(intermediate_result: Row):
            pass

        options = {"budget": 40, "rng": 1, "callback": watch}
        assert len({minimize(model, [3], workers=n, **options).fun for n in (0, 1)}) == 1
    """)


@pytest.mark.parametrize(
    ("own", "files", "cpus"),
    [
        ("0::/", {"cpu.max": "300000 100000"}, 3),
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 2),
        ("2:cpu:/gone", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_cpu_quota_of_either_version_of_cgroups(tmp_path, monkeypatch, own, files, cpus):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8))
    assert machine.usable_cpus() == cpus


def test_a_worker_keeps_every_device_variable_that_ray_assigns(monkeypatch):
    from ray._private.accelerators import get_all_accelerator_managers

    managers = get_all_accelerator_managers()
    names = {each.get_visible_accelerator_ids_env_var() for each in managers} - {None}
    monkeypatch.setattr(sys, "path", sys.path[:])
    environment = Environment.for_this_machine()
    for name in names:
        monkeypatch.setenv(name, "1")
    environment.adopt()
    assert len(names) > 4 and names <= os.environ.keys()


def test_exit_codes_are_kept_where_children_are_reaped_unseen(script):
    script(
        """
        import signal, pytest
        from sdfl_dist import Command, SimulatorError, estimate

        for workers in (1, 0):
            with pytest.raises(SimulatorError, match="exited with code 3"):
                estimate(Command("echo {x[0]}; exit 3", shell=True), [1], 1, workers=workers)
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        """,
        env={"RAY_kill_child_processes_on_worker_exit_with_raylet_subreaper": "true"},
    )


def test_what_bears_on_the_answer_is_a_note_as_well_as_a_warning(tmp_path):
    own = np.random.default_rng(0)
    with pytest.warns(SdflWarning):
        copied = run(lambda x: x[0] ** 2 + own.normal(), [3], budget=20, workers=1)
        coarse = Command("sh -c 'echo {seed}' {x[0]:.2f}")
        run(coarse, [1e-4], budget=6, run_dir=tmp_path)
    assert "random generator of its own" in " ".join(str(copied).split())
    assert "too coarse" in load(tmp_path).notes[0]


def test_rays_private_names_are_in_one_file():
    private = re.compile(r"ray\.(?:_(?!_)|experimental)|\b_temp_dir|__internal_")
    files = Path(sdfl_dist.__file__).parent.rglob("*.py")
    assert [file.name for file in files if private.search(file.read_text())] == ["private.py"]
