"""The search's sums must not depend on the number of cores, nor take the workers' cores."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (SciPy's wheel has a BLAS of its own, to be found beside NumPy's)

from sdfl_dist.utils.process_state import preserved

with preserved():  # importing it sets an environment variable
    from threadpoolctl import ThreadpoolController

# The limit holds for the whole process, so a run in another thread could lift it too early.
_TURN = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """NumPy also gets its usual settings, since some packages make it raise on an underflow."""
    with _TURN, _libraries().limit(limits=1), np.errstate(all="warn", under="ignore"):
        yield


@cache  # finding them is slow, and entering the limit then quick
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")
