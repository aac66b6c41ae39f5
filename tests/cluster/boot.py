"""Process 1 of a test host: takes a name, mounts the host's own folders, and reaps orphans."""

import json
import os
import signal
import socket
import subprocess
import sys


def mount(*arguments):
    subprocess.run(["mount", "--no-canonicalize", *arguments], check=True, close_fds=False)


def hold(folder):
    """A path to the folder that still works once another mount covers it."""
    descriptor = os.open(folder, os.O_PATH)
    os.set_inheritable(descriptor, True)
    return f"/proc/self/fd/{descriptor}"


def boot(name, etc, mounts):
    socket.sethostname(name)
    mount("-t", "overlay", "-o", f"lowerdir={etc}:/etc", "overlay", "/etc")
    sources = [source and hold(source) for source, _, _ in mounts]
    os.umask(0o022)
    for source, (_, target, options) in zip(sources, mounts, strict=True):
        os.makedirs(target, exist_ok=True)
        mount(*(["--bind", source] if source else ["-t", "tmpfs", "tmpfs"]), target, "-o", options)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    print("up", flush=True)
    sys.stdin.read()  # ends, and the host with it, when the tests do


if __name__ == "__main__":
    boot(**json.loads(sys.argv[1]))
