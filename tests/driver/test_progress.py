import os
import pty
import re
import subprocess
import sys
import termios

import pytest
from helpers import bowl, run

CHATTY = """
import time, sdfl_dist

def model(x, rng):
    time.sleep(0.02)
    print("day", end="")
    print(" done")
    return (x[0] - 1) ** 2 + rng.normal()

sdfl_dist.minimize(model, [9.0], budget=60, rng=1, workers={})
"""


def screen_of(source):
    """The lines that a terminal ends up showing."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    process = subprocess.Popen([sys.executable, "-c", source], stdout=theirs, stderr=theirs)
    os.close(theirs)
    data = b""
    with pytest.raises((OSError, EOFError)):  # the program has closed the terminal
        while chunk := os.read(ours, 4096):
            data += chunk
        raise EOFError
    os.close(ours)
    assert process.wait() == 0, data.decode()
    lines = []
    for raw in data.decode().replace("\x1b[0m", "").split("\n"):
        line = ""
        for part in raw.split("\r"):
            line = part + line[len(part) :]
        lines.append(line.rstrip())
    return [line for line in lines if line]


@pytest.mark.long
@pytest.mark.parametrize("workers", [0, 2])
def test_terminal_shows_one_bar_below_all_that_the_simulator_printed(workers):
    *printed, bar = screen_of(CHATTY.format(workers))
    calls = re.fullmatch(r"100%\|.*\| (\d+)/\1 calls \[.* left, estimate .*\]", bar)
    place = ["sdfl-dist: 2 workers on 1 node, a private Ray on this machine"] * bool(workers)
    assert printed == place + ["day done"] * int(calls[1])


def test_log_gets_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr("sdfl_dist.watching.progress.LINE_EVERY", 0)
    run(bowl, [3.0])
    log = capsys.readouterr()
    assert log.out == "" and "\r" not in log.err
    assert re.search(r"sdfl-dist: \d+ calls of 400, \S+ left, estimate ", log.err)
    run(bowl, [3.0], progress=False)
    assert capsys.readouterr().err == ""
