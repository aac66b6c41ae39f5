"""Commands that run on a test host, and waiting for what they bring about."""

import subprocess
import time

import psutil

PATIENCE = 150  # seconds; only a failing test waits this long


class Process:
    def __init__(self, arguments, env, log, title):
        self._title = title
        self._files = log.with_suffix(".out"), log.with_suffix(".err")
        with self._files[0].open("w") as stdout, self._files[1].open("w") as stderr:
            self._entry = subprocess.Popen(
                arguments, env=env, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
            )

    @property
    def stdout(self):
        return self._files[0].read_text(errors="replace")

    @property
    def stderr(self):
        return self._files[1].read_text(errors="replace")

    @property
    def returncode(self):
        """None while the command runs."""
        return self._entry.poll()

    def send_signal(self, number):
        (command,) = psutil.Process(self._entry.pid).children()  # nsenter passes no signal on
        command.send_signal(number)

    def finish(self, check=True):
        try:
            self._entry.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"This did not end: {self}") from None
        assert self.returncode == 0 or not check, str(self)
        return self

    def __repr__(self):
        streams = f"{self.stdout[-5000:]}\n{self.stderr[-5000:]}"
        return f"{self._title}\nexit code {self.returncode}\n{streams}"


def wait_until(condition, what, *needed, seconds=PATIENCE):
    """Return the condition's first true value. Fail early if a `needed` process has ended."""
    deadline = time.monotonic() + seconds
    while True:
        ended = any(process.returncode is not None for process in needed)
        if value := condition():
            return value
        if ended or time.monotonic() > deadline:
            raise AssertionError("\n".join([f"Waited in vain for {what}.", *map(str, needed)]))
        time.sleep(0.1)
