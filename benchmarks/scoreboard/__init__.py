"""Compare a solver with recorded peers at equal numbers of simulator calls.

See `python -m benchmarks.scoreboard --help`, or import `scoring` and `runs`.
"""

import os

# Both are read on import of their library. The runs already fill the cores, one process each.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MRG32K3A_BACKEND", "rust")
