"""What the user sees while a run goes on: a bar, a line now and then, or nothing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib.util import find_spec
from typing import Any, TextIO

from tqdm import tqdm

LINE_EVERY = 30  # seconds
BAR = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} calls [{elapsed}, {remaining} left{postfix}]"


class Progress:
    """Shows nothing."""

    def advance(self, calls: int) -> None:
        pass

    def expect(self, total: int) -> None:
        pass

    def show(self, estimate: str) -> None:
        pass


def announcer(wanted: bool | None) -> Callable[[str], None]:
    def tell(line: str) -> None:
        if wanted is not False and sys.stderr is not None:
            print(f"sdfl-dist: {line}", file=sys.stderr, flush=True)

    return tell


@contextmanager
def open_progress(wanted: bool | None, total: int | None, earlier: int = 0) -> Iterator[Progress]:
    """`earlier` calls were made before a resume."""
    style: dict[str, Any] = {"total": total, "initial": earlier, "bar_format": BAR, "miniters": 0}
    ipython = sys.modules.get("IPython")
    notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
    if wanted is False or sys.stderr is None:
        yield Progress()
    elif not (wanted or notebook or sys.stderr.isatty()):
        yield _Lines(total, earlier)
    elif notebook and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm as widget

        with widget(**style) as meter:
            yield _Bar(meter)
    else:
        with tqdm(**style, dynamic_ncols=True, smoothing=0) as meter:
            bar = _Bar(meter)
            with (
                redirect_stdout(_AroundBar(sys.stdout, bar)),
                redirect_stderr(_AroundBar(sys.stderr, bar)),
            ):
                yield bar
            bar.end_line()


class _Lines(Progress):
    def __init__(self, total: int | None, earlier: int) -> None:
        self._total, self._estimate = total or 0, ""
        self._done = self._earlier = earlier
        self._began = self._last = time.monotonic()

    def advance(self, calls: int) -> None:
        self._done += calls
        now = time.monotonic()
        if now - self._last >= LINE_EVERY:
            self._last = now
            line = f"sdfl-dist: {self._done:,} calls"
            if self._earlier < self._done <= self._total:
                pace = (now - self._began) / (self._done - self._earlier)
                left = pace * (self._total - self._done)
                line += f" of {self._total:,}, {tqdm.format_interval(left)} left"
            print(line + self._estimate, file=sys.stderr, flush=True)

    def expect(self, total: int) -> None:
        self._total = total

    def show(self, estimate: str) -> None:
        self._estimate = f", estimate {estimate}"


class _Bar(Progress):
    def __init__(self, meter: Any) -> None:
        self.meter = meter
        self.visible = True
        self.open_line: TextIO | None = None  # a stream whose last line is unfinished

    def advance(self, calls: int) -> None:
        self.end_line()
        self.visible |= bool(self.meter.update(calls))

    def expect(self, total: int) -> None:
        self.meter.total = max(total, self.meter.n)

    def show(self, estimate: str) -> None:
        self.meter.set_postfix_str(f"estimate {estimate}", refresh=False)

    def end_line(self) -> None:
        """Else the bar would be drawn over it."""
        if self.open_line is not None and self.open_line.isatty():
            print(file=self.open_line, flush=True)
        self.open_line = None


class _AroundBar:
    """A stream that takes the bar off the screen before it writes."""

    def __init__(self, stream: TextIO, bar: _Bar) -> None:
        self._stream, self._bar = stream, bar

    def write(self, text: str) -> int:
        if text:
            if self._bar.visible:
                self._bar.meter.clear()
            self._bar.visible = False
            self._bar.open_line = None if text.endswith("\n") else self._stream
        return self._stream.write(text)

    def flush(self) -> None:
        self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
