"""The objective against calls."""

import math

import numpy as np
from matplotlib.axes import Axes

from sdfl_dist.report.data import Run
from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, INK, MUTED, ORANGE, PALE_BLUE, finite
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.utils.arrays import Floats

LOG_FROM = 100  # the ratio of the largest value to the smallest
FLATTENED = 0.08  # of the plot's height; a second half that takes less gets a close-up
CLOSE_UP = 4  # times the height that the second half takes


class ObjectivePlot:
    """A close-up of the end is a second plot, so that the start still has its place."""

    def __init__(self, run: Run) -> None:
        result, trajectory = run.result, run.record and run.record.trajectory
        self._nfev, self._is_fresh = result.nfev, trajectory is not None
        if trajectory:
            dots = [((s.begin + s.end) // 2, s.value.mean) for s in trajectory.sweeps]
            band = [(s.begin, s.end, s.value.mean, *s.value.interval) for s in trajectory.segments]
        else:
            dots, band = [(row["nfev"], row["fun"]) for row in result.history], []
        self._dots = np.array(axes.thinned(dots), dtype=float).reshape(-1, 2)
        self._band = np.array(axes.thinned(band), dtype=float).reshape(-1, 5)
        self._start = _with_ends(trajectory.start if trajectory else Summary())
        final = Summary() if result.provisional else Summary(result.fun, 0, result.interval)
        self._final = _with_ends(final)
        self._unit = axes.unit_for(self._means(0))
        for values in (self._dots[:, 1], self._band[:, 2:], self._start, self._final):
            values /= self._unit

    @property
    def is_log(self) -> bool:
        means = self._means(0)
        return bool(means.size and means.max() / LOG_FROM > means.min() > means.max() * 1e-150)

    @property
    def close_up_from(self) -> int | None:
        """The call from which the end needs a plot of its own, if the start has flattened it."""
        sweeps = self._dots[np.isfinite(self._dots[:, 1])]
        if len(sweeps) < 2:
            return None
        late = finite(self._means(sweeps[(len(sweeps) - 1) // 2, 0]), self._final)
        late = late.clip(min=self._means(0).min())  # an interval may reach below a log scale
        scale = np.log if self.is_log else np.asarray
        if not 0 < np.ptp(scale(late)) < FLATTENED * np.ptp(scale(self._means(0))):
            return None
        return next(
            int(call)
            for call in sweeps[:, 0]
            if np.ptp(self._means(call)) <= CLOSE_UP * np.ptp(late)
        )

    def draw(self, ax: Axes, since: int = 0) -> None:
        axes.dress(ax, self._nfev)
        if not self._means(since).size:
            axes.say_empty(ax, "No value to show yet")
            return
        self._set_limits(ax, since)
        if not since:
            _draw_estimate(ax, 0, self._start, "start", INK, "s")
        self._draw_sweeps(ax, since)
        _draw_estimate(ax, self._nfev, self._final, "final estimate", ORANGE, "D")
        axes.legend(ax, columns=4 if axes.inches_wide(ax) > 4.5 else 2)

    def _draw_sweeps(self, ax: Axes, since: int) -> None:
        calls, means = self._dots[self._dots[:, 0] >= since].T
        if not self._is_fresh:
            ax.plot(calls, means, ".-", color=BLUE, linewidth=1, label="search's (biased)")
        elif calls.size:
            size = 3.5 if calls.size < 100 else 2
            ax.plot(calls, means, "o", color=MUTED, ms=size, mew=0, alpha=0.7, label="one sweep")
        if len(band := self._band_after(since)):
            calls, (mean, low, high) = band[:, :2].ravel(), band[:, 2:].repeat(2, axis=0).T
            low, high = np.clip([low, high], *ax.get_ylim())
            ax.fill_between(calls, low, high, color=PALE_BLUE, linewidth=0)
            ax.plot(calls, mean, color=BLUE, linewidth=1.8, label="mean, 95% band")
            if not since:
                ax.plot([0, calls[0]], [self._start[0], mean[0]], ":", color=BLUE, linewidth=1)

    def _set_limits(self, ax: Axes, since: int) -> None:
        means = self._means(since)
        if since:
            margin = 0.025 * (self._nfev - since)
            ax.set_xlim(since - margin, self._nfev + margin)
        if self.is_log and not since:
            margin = (means.max() / means.min()) ** 0.07
            axes.log_axis(ax, means.min() / margin, means.max() * margin, self._unit)
            return
        band = self._band_after(since)
        widths = finite(band[:, 4] - band[:, 3], np.diff(self._final[1:]))
        # One wide interval must not flatten the rest.
        room = max(np.ptp(means) / 6, np.median(widths) if widths.size else 0) or math.inf
        ends = finite(band[:, 3:], [] if since else self._start)
        shown = finite(means, ends.clip(means.min() - room, means.max() + room), self._final)
        ax.set_ylim(axes.padded(shown.min(), shown.max()))
        axes.linear_axis(ax, self._unit)

    def _band_after(self, since: int) -> Floats:
        return self._band[self._band[:, 1] > since]

    def _means(self, since: float) -> Floats:
        dots = self._dots[self._dots[:, 0] >= since, 1]
        return finite([] if since else self._start[0], dots, self._final[0])


def _with_ends(value: Summary) -> Floats:
    return np.array([value.mean, *value.interval])


def _draw_estimate(ax: Axes, call: int, value: Floats, name: str, colour: str, shape: str) -> None:
    if not math.isnan(value[0]):
        ends = value[1:].clip(*ax.get_ylim())
        ax.plot([call, call], ends, color=colour, linewidth=1.8, zorder=3)
        ax.plot(call, value[0], shape, color=colour, ms=6, mec="white", label=name, zorder=4)
