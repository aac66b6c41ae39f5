"""cluster/ray-submit and cluster/ray-job, from a laptop, on hosts that `ray up` reaches by ssh."""

import re
import sys

import pytest
import ssh
from hosts import USER
from launchers import give_launcher
from processes import wait_until
from studies import (
    PROGRAM,
    SCRIPT,
    answer,
    calls_made,
    give_study,
    hosts_that_ran,
    recorded_calls,
    slow_down,
    speed_up,
    wait_for_recorded_calls,
)

CLUSTER = "ssh-hosts.yaml"
EVERYWHERE = "3 workers on 3 nodes of the Ray cluster"


@pytest.fixture(scope="module")
def nodes(network):
    nodes = [network.add(name) for name in ("head", "worker1", "worker2")]
    for node in nodes:
        node.run("echo 100000 100000 >/sys/fs/cgroup/cpu.max", root=True)  # Ray sees one CPU
    return nodes


@pytest.fixture(scope="module")
def laptop(network, nodes):
    """The user's machine, once `ray up` has started every node."""
    laptop = network.add("laptop")
    head, *workers = nodes
    ssh.admit(laptop, nodes)
    give_study(laptop)
    laptop.write("wheels/stand-in.whl", "")
    edits = {
        "head_ip": f"head_ip: {head.address}",
        "worker_ips": f"worker_ips: {[worker.address for worker in workers]}",
        "ssh_user": f"ssh_user: {USER}",
        # There is no registry here, so the hosts use the environment that runs the tests.
        "- test -d": f"- ln -sfn {sys.prefix} ~/sdfl/venv",
        "- ~/sdfl/venv/bin/pip": "- ls ~/sdfl/wheels/*.whl",
    }
    give_launcher(laptop, f"ray-submit/{CLUSTER}", edits)
    give_launcher(laptop, "ray-submit/run.py")
    give_launcher(laptop, "ray-job/submit.sh")
    laptop.run(f"ray up --yes {CLUSTER}")
    wait_until(lambda: "/3.0 CPU" in head.run(". sdfl/environment; ray status").stdout, "workers")
    return laptop


@pytest.fixture(scope="module")
def tunnel(laptop):
    forwarding = laptop.start(f"ray dashboard {CLUSTER}")
    wait_until(lambda: ":8265" in laptop.run("ss -ltn").stdout, "the tunnel", forwarding)


def test_the_cluster_needs_its_token_and_keeps_the_dashboard_to_itself(laptop, nodes):
    token = (laptop.home / ".ray/auth_token").read_text().strip()
    for node in nodes:
        copy = node.home / ".ray/auth_token"
        assert copy.read_text().strip() == token and not copy.stat().st_mode & 0o077
        assert token not in "".join(node.command_lines())
    assert re.findall(r"\S+:8265", nodes[0].run("ss -ltn").stdout) == ["127.0.0.1:8265"]
    ask = "import urllib.request as web; web.urlopen('http://127.0.0.1:8265/api/jobs/')"
    assert "401" in nodes[0].run(f'python -c "{ask}"', check=False).stderr


def test_a_script_that_is_submitted_as_it_is_joins_the_cluster(laptop):
    laptop.write(
        "alone.py",
        """
        from sdfl_dist import minimize

        minimize(lambda x, rng: x @ x + rng.normal(), [1.0, 2.0], budget=200, rng=1)
        """,
    )
    assert EVERYWHERE in laptop.run(f"ray submit {CLUSTER} alone.py").stdout


@pytest.mark.parametrize("form", [SCRIPT, PROGRAM], ids=lambda form: form.name)
def test_ray_submit_takes_the_study_there_and_the_run_folder_back(
    laptop, nodes, form, laptop_answers
):
    laptop.run(f"ray rsync-up {CLUSTER} study/ sdfl/study/")
    slow_down(*nodes)
    run = laptop.start(f"ray submit {CLUSTER} run.py -- {form.name} {form.command}")
    wait_for_recorded_calls(nodes[0].home / "sdfl/runs" / form.name / form.run_folder, nodes, run)
    speed_up(*nodes)
    assert answer(run.finish().stdout) == laptop_answers[form]
    laptop.run(f"ray rsync-down {CLUSTER} sdfl/runs/{form.name} .")
    assert hosts_that_ran(laptop.home / form.name / form.run_folder) == {n.name for n in nodes}


def test_ray_submit_fails_with_its_command(laptop):
    laptop.run(f"ray rsync-up {CLUSTER} study/ sdfl/study/")
    run = laptop.run(f"ray submit {CLUSTER} run.py -- bad sdfl-dist run misspelt.toml", check=False)
    assert run.returncode != 0 and re.search("sdfl-dist: .*misspelt.toml", run.stdout), run


@pytest.mark.parametrize("form", [SCRIPT, PROGRAM], ids=lambda form: form.name)
def test_a_stopped_job_resumes_when_submitted_again(laptop, tunnel, nodes, form, laptop_answers):
    name = f"job-{form.name}"
    run_folder = nodes[0].home / "sdfl/runs" / name / form.run_folder
    give_study(laptop, name)
    laptop.write(f"{name}/{form.run_folder}/calls.jsonl", "a trial run on the laptop\n")
    submit = f"~/submit.sh {name} {form.command}"
    slow_down(*nodes)
    first = laptop.start(submit, cwd=name)
    wait_for_recorded_calls(run_folder, nodes, first)
    job = re.search(r"raysubmit_\w+", first.stdout)[0]
    laptop.run(f"ray job stop --address http://127.0.0.1:8265 {job}")
    assert "was stopped" in first.finish().stdout + first.stderr
    saved = recorded_calls(run_folder)

    speed_up(*nodes)
    assert answer(laptop.run(submit, cwd=name).stdout) == laptop_answers[form]
    calls = recorded_calls(run_folder)
    assert 0 < len(saved) < len(calls) and calls[: len(saved)] == saved
    assert calls_made(*nodes) <= len(calls) + len(nodes)  # one call in flight on each


def test_a_job_fails_with_its_command(laptop, tunnel):
    job = laptop.run("~/submit.sh bad sdfl-dist run 'no such.toml'", cwd="study", check=False)
    assert job.returncode == 1 and re.search("sdfl-dist: .*no such.toml", job.stdout), job


def test_modules_travel_from_a_job_that_uploads_nothing(laptop, tunnel, nodes, laptop_answers):
    head, *workers = nodes
    give_study(head, "on-the-head")
    slow_down(*nodes)
    job = laptop.start(
        f"ray job submit --address http://127.0.0.1:8265 -- env -C on-the-head {SCRIPT.command}"
    )
    wait_for_recorded_calls(head.home / "on-the-head" / SCRIPT.run_folder, workers, job)
    speed_up(*nodes)
    assert answer(job.finish().stdout) == laptop_answers[SCRIPT]
