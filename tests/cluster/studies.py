"""The study in `study/`, in its two forms, and what the tests do to a run of it."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from processes import wait_until

import sdfl_dist

STUDY = Path(__file__).with_name("study")


class Form(NamedTuple):
    name: str
    command: str
    in_one_process: str
    run_folder: str


SCRIPT = Form("script", "python optimize.py", "python optimize.py 0", "script.run")
PROGRAM = Form(
    "program",
    "sdfl-dist run study.toml --json",
    "sdfl-dist run study.toml --json --workers 0",
    "study.run",
)


def give_study(host, path="study"):
    host.copy(STUDY, path)
    host.write(f"{path}/.gitignore", "simulate\ndata\n")  # as for a compiled program and big data


def printed_result(output):
    """The result among whatever else a launcher has printed."""
    found = re.search(r'^\{\s*"', output, re.MULTILINE)
    assert found, f"No result in:\n{output}"
    return json.JSONDecoder().raw_decode(output, found.start())[0]


def answer(output):
    """What must be equal wherever the study runs. JSON keeps every bit of a float."""
    result = printed_result(output)
    return {name: result[name] for name in ("x", "fun", "interval", "nfev", "nfail")}


def recorded_calls(run_folder):
    return list(sdfl_dist.load(run_folder).calls)


def hosts_that_ran(run_folder):
    return {call["host"] for call in recorded_calls(run_folder)}


def calls_made(*hosts):
    """The simulator's own count, which includes calls whose values were lost."""
    files = [host.tmp / "calls" for host in hosts]
    return sum(file.read_text().count("\n") for file in files if file.exists())


def slow_down(*hosts):
    """Make a run last minutes, and count the hosts' calls from zero."""
    for host in hosts:
        (host.tmp / "calls").unlink(missing_ok=True)
        (host.tmp / "slow").touch()


def speed_up(*hosts):
    for host in hosts:
        (host.tmp / "slow").unlink()


def wait_for_recorded_calls(run_folder, hosts, *needed):
    """Wait until the run folder has calls from each of the hosts."""
    journal = run_folder / "calls.jsonl"

    def all_appear():
        lines = journal.read_text().split("\n")[:-1] if journal.exists() else []
        return {host.name for host in hosts} <= {json.loads(line)["host"] for line in lines}

    wait_until(all_appear, f"calls from {[host.name for host in hosts]}", *needed)


def hold_a_call(host, *needed):
    """Return once a call on the host is stuck halfway."""
    (host.tmp / "hold").touch()
    wait_until((host.tmp / "held").exists, f"a call on {host.name}", *needed)
