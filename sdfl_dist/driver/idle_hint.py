"""Says once, while it can still be acted on, which `batch` would use the idle workers."""

import logging

from sdfl_dist.driver.forecast import forecast, price_of, wider_batch
from sdfl_dist.runners.schedule import SHORTEST


class IdleHint:
    def __init__(self, variables: int) -> None:
        self._variables, self._workers, self._told = variables, 1, False

    def consider(self, calls: int, batch: int | None, workers: int, call_seconds: float) -> None:
        """Again whenever a cluster has grown. Very short calls gain nothing from more workers."""
        if self._told or workers <= self._workers or call_seconds <= SHORTEST:
            return
        self._workers = workers
        if wider := wider_batch(calls, self._variables, batch, workers):
            now, self._told = forecast(calls, self._variables, batch, workers), True
            logging.getLogger("sdfl_dist").warning(
                f"A round has about {now.batch:,} calls for {workers:,} workers, so the others "
                f"will idle. With batch={wider.batch} the run would be about "
                f"{now.turns / wider.turns:.1f} times as fast, {price_of(wider.gap_factor)}."
            )
