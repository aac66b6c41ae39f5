"""What many outputs cost the driver: `python -m benchmarks.speed.many_outputs`.

Each case runs in a process of its own, with a run folder. The simulator's own time is left out.
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from sdfl_dist import calibrate, minimize

VARIABLES, BUDGET = 10, 600


def cost(outputs: int, is_calibration: bool) -> tuple[float, float]:
    """The processor's seconds for each round, and the peak memory in MB."""
    basis, spent = np.random.default_rng(0).normal(size=(max(outputs, 1), VARIABLES)), 0.0

    def simulate(x: np.ndarray, rng: np.random.Generator) -> np.ndarray | dict[str, float]:
        nonlocal spent
        began = time.process_time()
        loss = np.sum((x - 1) ** 2) + rng.normal()
        curve = np.sin(basis @ x / 10) + 0.1 * rng.normal(size=len(basis))
        named = (
            {} if is_calibration else {f"y{k}": y for k, y in enumerate(curve[:outputs].tolist())}
        )
        spent += time.process_time() - began
        return curve if is_calibration else named | {"loss": loss}

    with tempfile.TemporaryDirectory() as folder:
        options = {"budget": BUDGET, "rng": 1, "workers": 0, "progress": False, "run_dir": folder}
        x0, began = np.full(VARIABLES, 2.0), time.process_time()
        if is_calibration:
            result = calibrate(simulate, x0, np.sin(basis.sum(axis=1) / 10), sigma=0.1, **options)
        else:
            result = minimize(simulate, x0, objective="loss", **options)
        seconds = (time.process_time() - began - spent) / result.nit
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    print("| Run | Outputs | Seconds a round | Peak MB |\n|---|---:|---:|---:|")
    for outputs, is_calibration in [
        (0, False),
        (50, False),
        (200, True),
        (2000, True),
        (20_000, True),
    ]:
        with ProcessPoolExecutor(1) as pool:
            seconds, memory = pool.submit(cost, outputs, is_calibration).result()
        kind = "calibrate" if is_calibration else "minimize, outputs only recorded"
        print(f"| {kind} | {outputs:,} | {seconds:.3f} | {memory:.0f} |", flush=True)
