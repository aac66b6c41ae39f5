"""Hosts made of namespaces, on a bridge that leads nowhere else.

    head = network.add("head")
    head.write("hello.py", "print('hello')")
    assert head.run("python hello.py").stdout == "hello\\n"

Each host has its own address, name, processes, home and /tmp. Of this machine's files it sees the
system, Python and the installed packages. Commands run as an ordinary user.
"""

import itertools
import json
import os
import pwd
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import psutil
from processes import Process

import sdfl_dist

REPOSITORY = Path(__file__).resolve().parents[2]
USER, UID, HOME = "ada", 4242, "/home/ada"
SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"
NAMESPACES = ["--net", "--pid", "--mount", "--uts", "--ipc"]
RAY_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_worker_niceness": "0",  # all hosts share a few cores, where nice workers would starve
    "RAY_health_check_initial_delay_ms": "1000",
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_timeout_ms": "4000",
    "RAY_health_check_failure_threshold": "3",
}
ENVIRONMENT = RAY_SETTINGS | {
    "HOME": HOME,
    "USER": USER,
    "LANG": "C.UTF-8",
    "PATH": f"{Path(sys.executable).parent}:{SYSTEM_PATH}",
}
_bridges = itertools.count()


def _ip(words):
    subprocess.run(["ip", *words.split()], check=True)


class Network:
    """A bridge and its hosts, which all end when the `with` block does."""

    def __init__(self, folder):
        self.folder = folder
        self.bridge = f"bridge{next(_bridges)}"
        self.hosts = []
        self.etc = folder / "etc"
        self.etc.mkdir(mode=0o755)
        self._names = folder / "names"
        self._names.write_text("127.0.0.1 localhost\n")
        self._write_etc()
        _ip(f"link add name {self.bridge} up type bridge")

    def _write_etc(self):
        accounts = [":".join(map(str, each)) for each in pwd.getpwall() if each.pw_uid != UID]
        accounts.append(f"{USER}:*:{UID}:{UID}::{HOME}:/bin/bash")
        (self.etc / "passwd").write_text("\n".join(accounts) + "\n")
        (self.etc / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        (self.etc / "resolv.conf").touch()
        (self.etc / "profile").write_text(f"export PATH={SYSTEM_PATH}\n")
        os.link(self._names, self.etc / "hosts")

    def add(self, name, shared=None):
        """Boot a host. `shared` maps paths on the host to folders of this machine."""
        number = len(self.hosts) + 1
        address = f"10.77.0.{number}"
        with self._names.open("a") as names:
            names.write(f"{address} {name}\n")
        host = Host(self, name, address, f"{self.bridge}-{number}", shared or {})
        self.hosts.append(host)
        return host

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for host in self.hosts:
            host.remove()
        _ip(f"link delete {self.bridge}")


class Host:
    """`home` and `tmp` are where the tests, from outside, find the host's two folders."""

    def __init__(self, network, name, address, cable, shared):
        self.name, self.address, self._cable = name, address, cable
        self._folder = network.folder / name
        self.home, self.tmp = self._folder / "home", self._folder / "tmp"
        self.tmp.mkdir(parents=True)
        self.tmp.chmod(0o1777)
        self._numbers = itertools.count()
        self.write("ray_bootstrap_config.yaml", "{}")  # Ray then asks no cloud metadata address
        plan = {"name": name, "etc": str(network.etc), "mounts": self._mounts(network, shared)}
        self._machine = subprocess.Popen(
            ["unshare", *NAMESPACES, "--mount-proc", "--fork", "--kill-child"]
            + [sys.executable, Path(__file__).with_name("boot.py"), json.dumps(plan)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if (line := self._machine.stdout.readline()) != "up\n":
            raise RuntimeError(f"{name} did not boot:\n{line}{self._machine.communicate()[0]}")
        (self._init,) = psutil.Process(self._machine.pid).children()
        # While this is open, a killed host refuses connections instead of falling silent.
        self._network_stack = os.open(f"/proc/{self._init.pid}/ns/net", os.O_RDONLY)
        _ip(f"link add name {cable} type veth peer name eth0 netns {self._init.pid}")
        _ip(f"link set {cable} master {network.bridge} up")
        self.run(
            f"ip link set lo up && ip address add {address}/24 dev eth0 && ip link set eth0 up",
            root=True,
        )

    def _mounts(self, network, shared):
        hidden = [network.folder, REPOSITORY, "/root", "/home", "/run", "/sys/fs/cgroup"]
        installed = {sys.base_prefix, sys.prefix, os.path.dirname(sdfl_dist.__file__)}
        installed.add(os.path.realpath(sys.base_prefix))
        own = {HOME: self.home, "/tmp": self.tmp, **shared}
        return [
            *[(None, str(folder), "mode=755") for folder in hidden],
            *[(None, folder, "mode=1777") for folder in ("/var/tmp", "/dev/shm")],
            *[(str(source), target, "rw") for target, source in own.items()],
            *[(folder, folder, "ro") for folder in sorted(installed)],
        ]

    def start(self, command, *, cwd=HOME, env=None, root=False):
        """Begin a shell command. Put `exec` before one that will be sent a signal."""
        user = [] if root else [f"--setuid={UID}", f"--setgid={UID}"]
        return Process(
            ["nsenter", f"--target={self._init.pid}", *NAMESPACES, *user]
            + ["env", "--chdir", os.path.join(HOME, cwd), "bash", "-c", command],
            env=ENVIRONMENT | (env or {}),
            log=self._folder / f"command-{next(self._numbers)}",
            title=f"{self.name}$ {command}",
        )

    def run(self, command, *, check=True, **how):
        """Run a shell command to its end. It must succeed, unless `check` is false."""
        return self.start(command, **how).finish(check=check)

    def write(self, path, text, mode=0o644):
        """Create a file of the user's, at a path relative to the home folder."""
        file = self.home / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(textwrap.dedent(text))
        file.chmod(mode)
        self._give_to_user(file, *file.parents[: len(Path(path).parts)])

    def copy(self, folder, path):
        """Copy a folder of this machine to a path relative to the home folder."""
        target = self.home / path
        shutil.copytree(folder, target, ignore=shutil.ignore_patterns("__pycache__"))
        self._give_to_user(target, *target.parents[: len(Path(path).parts)], *target.rglob("*"))

    @staticmethod
    def _give_to_user(*paths):
        for path in paths:
            os.chown(path, UID, UID)

    def uninstall(self, path):
        """Take a file or folder of the system away from this host alone."""
        self.run(
            "layer=$(mktemp -d /run/layer.XXX) && mkdir $layer/upper $layer/work && "
            f"mount -t overlay -o lowerdir={path.parent},upperdir=$layer/upper,workdir=$layer/work "
            f"overlay {path.parent} && rm -r {path}",
            root=True,
        )

    def command_lines(self):
        """What `ps` shows to anyone on the host, a line for each process."""
        return self.run("ps -e -ww -o args=").stdout.splitlines()

    def unplug(self):
        """Pull the cable: the other hosts hear nothing more, not even a refusal."""
        _ip(f"link set {self._cable} down")

    def kill(self):
        """SIGKILL for every process of the host."""
        if self._machine.poll() is None:
            self._init.kill()
        self._machine.communicate()

    def remove(self):
        self.kill()
        os.close(self._network_stack)
