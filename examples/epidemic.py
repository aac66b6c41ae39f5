"""Fit a stochastic epidemic to weekly counts of new cases, and see how well they pin it down.

The counts are made up: one outbreak of this model, with 0.3 contacts a day and 6 days of illness.
"""

import numpy as np

from sdfl_dist import calibrate

PEOPLE, FIRST_CASES = 20_000, 100
CASES = [307, 684, 1574, 2716, 3234, 2575, 1642, 926, 450, 250, 110, 68, 50, 26]


def outbreak(contacts, days_ill, rng):
    susceptible, ill, daily = PEOPLE - FIRST_CASES, FIRST_CASES, []
    for _ in range(7 * len(CASES)):
        new = rng.binomial(susceptible, 1 - np.exp(-contacts * ill / PEOPLE))
        susceptible, ill = susceptible - new, ill + new - rng.binomial(ill, 1 / days_ill)
        daily.append(new)
    return np.reshape(daily, (-1, 7)).sum(axis=1)


if __name__ == "__main__":
    result = calibrate(
        outbreak,
        {"contacts": 0.5, "days_ill": 3},
        CASES,  # without a sigma, the model's own scatter says how far off they may be
        bounds={"contacts": (0.05, 2), "days_ill": (1, 30)},
        budget=400,
        rng=1,
        workers=2,
    )
    print(result)
