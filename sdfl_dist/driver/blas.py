"""The search's sums must not depend on the number of cores, nor take the workers' cores."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from sdfl_dist.runners.host_state import preserved

with preserved():  # importing it sets an environment variable
    from threadpoolctl import ThreadpoolController


def single_threading() -> Callable[[], AbstractContextManager[object]]:
    """Finds the loaded libraries once, which is slow. Entering the limit is then quick."""
    return partial(ThreadpoolController().select(user_api="blas").limit, limits=1)
