import os
import shutil

import psutil
import pytest
from hosts import SYSTEM_PATH, Network
from studies import PROGRAM, SCRIPT, answer, give_study

PACKAGES = {
    "ip": "iproute2",
    "munged": "munge",
    "ps": "procps",
    "rsync": "rsync",
    "slurmctld": "slurm-wlm",
    "sshd": "openssh-server",
}


@pytest.fixture(scope="session", autouse=True)
def able_to_build_hosts():
    if os.geteuid() != 0:
        pytest.exit("The cluster tests need root, to build their hosts from namespaces.", 1)
    if any(name != "lo" and nic.isup for name, nic in psutil.net_if_stats().items()):
        pytest.exit("The cluster tests must be cut off from the network: use make test-cluster.", 1)
    os.environ["PATH"] += f":{SYSTEM_PATH}"
    if missing := [package for program, package in PACKAGES.items() if not shutil.which(program)]:
        pytest.exit(f"The cluster tests need these Debian packages: {' '.join(missing)}", 1)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """The hosts of one test file. Each command's output stays in the host's folder."""
    with Network(tmp_path_factory.mktemp("hosts")) as network:
        yield network


@pytest.fixture(scope="session")
def laptop_answers(tmp_path_factory):
    """What each form of the study gives with workers=0."""
    with Network(tmp_path_factory.mktemp("laptop")) as network:
        laptop = network.add("laptop")
        give_study(laptop)
        return {
            form: answer(laptop.run(form.in_one_process, cwd="study").stdout)
            for form in (SCRIPT, PROGRAM)
        }
