"""How long `sdfl-dist status` takes at 100,000 calls: `python -m benchmarks.speed.status_time`.

The peer is a Python that only imports SciPy's optimisers, as the command must too.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

from benchmarks.speed.run_folder import VARIABLES, Bowl, Finished
from sdfl_dist import Paper, minimize

CALLS, REPEATS = 100_000, 7


def seconds(*words: str) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(REPEATS))


if __name__ == "__main__":
    cases = {"finished": (CALLS, None), "killed": (2 * CALLS, None)}
    for name, (budget, method) in (cases | {"killed, Paper": (20 * CALLS, Paper())}).items():
        with tempfile.TemporaryDirectory() as folder:
            options = {"budget": budget, "method": method, "workers": 0, "progress": False}
            with suppress(Finished):
                minimize(Bowl(CALLS), [5] * VARIABLES, rng=1, run_dir=folder, **options)
            own = seconds("-m", "sdfl_dist", "status", folder)
        peer = seconds("-c", "import scipy.optimize")
        print(f"{name}: {own:.2f} s, {own / peer:.1f} times the import of SciPy's optimisers")
