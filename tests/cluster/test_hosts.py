"""The other tests prove something only if the hosts are really apart."""

import pytest
from hosts import REPOSITORY
from processes import wait_until


@pytest.fixture(scope="module")
def pair(network):
    return network.add("one"), network.add("two")


def test_a_host_has_the_package_and_no_one_elses_files(pair):
    one, two = pair
    files = ["~/mine", "/tmp/mine", "/var/tmp/mine", "/dev/shm/mine"]
    one.run(f"touch {' '.join(files)}")
    for file in [*files, one.home / "mine", REPOSITORY / "tests"]:
        assert two.run(f"test -e {file}", check=False).returncode == 1, file
    two.run("python -c 'import sdfl_dist'")


def test_hosts_reach_each_other_and_have_no_other_route(pair):
    one, two = pair
    one.write("page", "from one")
    server = one.start("python -u -m http.server 8000")
    wait_until(lambda: "Serving" in server.stdout, "the server", server)
    answer = two.run(r"exec 3<>/dev/tcp/one/8000; printf 'GET /page\r\n\r\n' >&3; cat <&3")
    assert answer.stdout == "from one"
    routes = two.run("ip route").stdout.splitlines()
    assert [route.split()[0] for route in routes] == ["10.77.0.0/24"]


def test_killing_a_host_ends_its_processes_alone(network, pair):
    doomed = network.add("doomed")
    theirs, ours = doomed.start("exec sleep 1001"), pair[0].start("exec sleep 1002")
    wait_until(lambda: "sleep 1001" in doomed.command_lines(), "the process", theirs)
    assert "sleep 1001" not in pair[0].command_lines()
    doomed.kill()
    assert theirs.finish(check=False).returncode == -9
    assert ours.returncode is None
