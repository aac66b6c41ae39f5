"""The exact means of a small Markov chain in continuous time, from its master equation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import poisson

State = tuple[int, ...]
Moves = Callable[..., list[tuple[State, float]]]  # a state's entries -> each next state and rate

NEGLIGIBLE = 1e-14


def distributions(moves: Moves, start: State, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reachable states, a row each, and their probabilities, a row for each time."""
    states, places, edges = [start], {start: 0}, []
    for source, state in enumerate(states):  # the list grows as states are found
        for reached, rate in moves(*state):
            if rate > 0:
                if reached not in places:
                    places[reached] = len(states)
                    states.append(reached)
                edges += [(rate, places[reached], source), (-rate, source, source)]
    rates, rows, columns = zip(*edges, strict=True)
    generator = csr_array((rates, (rows, columns)), shape=(len(states),) * 2)

    # Uniformisation: a chain in discrete time that takes a Poisson number of steps.
    pace = -generator.diagonal().min()
    steps = np.arange(int(poisson.isf(NEGLIGIBLE, pace * times.max())) + 1)
    after = np.zeros((steps.size, len(states)))
    after[0, 0] = 1
    for step in steps[1:]:
        after[step] = after[step - 1] + generator @ after[step - 1] / pace
    return np.array(states), poisson.pmf(steps, pace * times[:, None]) @ after
