"""The problems, their true values, and the suites that they are in."""

import os

# Both are read on import of their library. The runs already fill the cores, one process each.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MRG32K3A_BACKEND", "rust")
