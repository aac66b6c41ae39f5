"""`estimate`: the parallel runner alone, for the user's own candidates."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import read_flag, read_placement
from sdfl_dist.driver.diagnosis import broken_simulator
from sdfl_dist.driver.evaluator import Evaluator, SimulatorBroken
from sdfl_dist.driver.progress import announcer, open_progress
from sdfl_dist.errors import InputError, collecting_notes
from sdfl_dist.problem.seeds import FIRST_HELD_OUT, Seeds
from sdfl_dist.problem.variables import read_integrality, variable_names
from sdfl_dist.results.counts import CallCounts
from sdfl_dist.results.estimates import Estimates
from sdfl_dist.results.intervals import summarise
from sdfl_dist.runners import open_runner
from sdfl_dist.search.protocol import Request
from sdfl_dist.simulators.external.command import Command
from sdfl_dist.simulators.factory import make_simulator
from sdfl_dist.store.record import Record
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.checks import real_array, whole


def estimate(
    fun: Callable[..., Any] | Command,
    points: ArrayLike,
    replications: int = 30,
    *,
    args: Any = (),
    integrality: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    rng: Any = None,
    max_seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    timeout: float | None = None,
    progress: bool | None = None,
) -> Estimates:
    """Replicate each of `points` on the same seeds; return means, errors and paired differences.

    `points` has a row for each candidate; a flat list is one point. The keyword arguments are
    those of `minimize`.
    """
    table = _read_points(points)
    count = whole("replications", replications, 1, 30)
    labels, seeds = variable_names(names, table.shape[1]), Seeds(rng, max_seed)
    if count > 2 * seeds.half:
        raise InputError(
            f"replications is {count:,}, but max_seed={max_seed} leaves {2 * seeds.half:,} seeds. "
            "Ask for no more than that."
        )
    spans = [(0, min(count, seeds.half)), (FIRST_HELD_OUT, max(count - seeds.half, 0))]
    integer = read_integrality(integrality, table.shape[1])
    for name, column in zip(np.array(labels)[integer], table.T[integer], strict=True):
        if (column % 1).any():
            raise InputError(f"{name} is an integer, but points gives it {column.tolist()}.")
    with collecting_notes() as notes:
        simulator, timeout = make_simulator(
            fun, args, labels, integer.tolist(), timeout, seeds.max_seed
        )
    placement = read_placement(workers, address, resources, timeout)
    shown, counts = read_flag("progress", progress), CallCounts()
    with (
        collecting_notes(notes),
        open_runner(simulator, placement, announcer(shown)) as runner,
        open_progress(shown, count * len(table)) as display,
    ):
        evaluator = Evaluator(runner, seeds, counts, Record(), display)
        with suppress(SimulatorBroken):
            parts = evaluator.run([Request(point, *span) for point in table for span in spans])
        if not counts.any_success:
            raise broken_simulator(simulator, runner, counts, labels)
    values = np.concatenate(parts).reshape(len(table), count)
    notes += counts.notes(labels)
    if counts.nfail:
        notes.append("Means and differences are over the surviving calls alone.")
    mean, stderr, interval = map(np.array, zip(*map(summarise, values), strict=True))
    gap, gap_stderr, gap_interval = map(
        np.array, zip(*map(summarise, values - values[0]), strict=True)
    )
    return Estimates(
        points=table,
        values=values,
        seeds=[seed for span in spans for seed in seeds.take(*span)],
        mean=mean,
        stderr=stderr,
        interval=interval,
        difference=gap,
        difference_stderr=gap_stderr,
        difference_interval=gap_interval,
        nfev=counts.nfev,
        nfail=counts.nfail,
        notes=notes,
        rng=seeds.rng,
    )


def _read_points(points: ArrayLike) -> Floats:
    table = np.atleast_2d(real_array("points", points, "rows of numbers, all of one length"))
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"points has shape {table.shape}. Give one row of numbers for each point.")
    for i, point in enumerate(table):
        if not np.isfinite(point).all():
            raise InputError(f"points[{i}] is {point.tolist()}. Give finite numbers only.")
    return table
