"""cluster/slurm/job-array.sbatch on a real Slurm of two nodes."""

import json
import sys

import pytest
from hosts import HOME, UID
from launchers import give_launcher
from processes import wait_until
from slurm import Slurm
from studies import calls_made, give_study, hosts_that_ran

import sdfl_dist

SCRIPT = f"{HOME}/job-array.sbatch"


@pytest.fixture(scope="module")
def slurm(network):
    login = network.add("login")
    login.write("project/.keep", "")
    shared = {f"{HOME}/project": login.home / "project"}
    edits = {"source": f"source {sys.prefix}/bin/activate || exit"}
    give_launcher(login, "slurm/job-array.sbatch", edits)
    return Slurm(login, [network.add(name, shared=shared) for name in ("node1", "node2")])


@pytest.fixture
def study(slurm, request):
    give_study(slurm.login, path := f"project/{request.node.name}")
    slurm.run("sed -i 's/^budget = .*/budget = 40/' study.toml", cwd=path)
    for node in slurm.nodes:
        (node.tmp / "calls").unlink(missing_ok=True)
    yield path
    slurm.run(f"scancel --user={UID}")


def to_its_end(slurm, study):
    slurm.submit(f"{SCRIPT} study.toml", cwd=study)
    wait_until(lambda: not slurm.run("squeue --noheader"), "an empty queue")
    status = json.loads(slurm.run("sdfl-dist status study.run --json", cwd=study))
    return status, slurm.run("cat job-array.out", cwd=study)


def before_each_call(slurm, study, line):
    program = slurm.login.home / study / "simulate"
    program.write_text(program.read_text().replace("set -e\n", f"set -e\n{line}\n"))


def test_arrays_give_the_answer_of_one_process_though_a_task_is_killed(slurm, study):
    command = "sdfl-dist run study.toml --json --workers 0 --run-dir alone"
    expected = json.loads(slurm.run(command, cwd=study))
    once = f"if mkdir {HOME}/{study}/killed 2>/dev/null; then kill -9 $PPID; exit; fi"
    before_each_call(slurm, study, once)
    status, log = to_its_end(slurm, study)
    assert status["state"] == "finished" and "trying again" in log and "answer: a=" in log, log
    for name in ("x", "fun", "interval", "nfev", "nfail"):
        assert status[name] == expected[name]
    assert calls_made(*slurm.nodes) == status["nfev"]
    assert hosts_that_ran(slurm.login.home / study / "study.run") == {"node1", "node2"}


def test_a_call_that_never_comes_back_counts_as_failed(slurm, study):
    seed = slurm.run("sdfl-dist ask study.toml", cwd=study).split()[-1].split(",")[-1]
    before_each_call(slurm, study, f'if [ "$1 $3" = "3.0 {seed}" ]; then kill -9 $PPID; exit; fi')
    status, log = to_its_end(slurm, study)
    assert (status["state"], status["nfail"]) == ("finished", 1), log
    assert "was told as failed" in sdfl_dist.load(slurm.login.home / study / "study.run").notes[0]


def test_the_chain_ends_when_no_call_comes_back(slurm, study):
    before_each_call(slurm, study, "kill -9 $PPID; exit")
    status, log = to_its_end(slurm, study)
    assert (status["state"], status["nfev"]) == ("stopped", 0) and "no call of the last" in log, log
