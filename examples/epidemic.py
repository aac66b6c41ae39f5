"""Fit a stochastic epidemic to weekly counts of new cases, and compare policies on all that fits.

The counts are made up: one outbreak of this model, with 0.3 contacts a day and 6 days of illness.
"""

import numpy as np

from sdfl_dist import calibrate, estimate

PEOPLE, FIRST_CASES = 20_000, 100
CASES = [307, 684, 1574, 2716, 3234, 2575, 1642, 926, 450, 250, 110, 68, 50, 26]
POLICIES = {"nothing": (0, 0), "early and mild": (7, 0.25), "late and strict": (28, 0.5)}


def outbreak(contacts, days_ill, rng, policy="nothing"):
    """A policy cuts the contacts by a share, from a day on."""
    susceptible, ill, daily = PEOPLE - FIRST_CASES, FIRST_CASES, []
    first_day, cut = POLICIES[policy]
    for day in range(7 * len(CASES)):
        rate = contacts * (1 - cut * (day >= first_day))
        new = rng.binomial(susceptible, 1 - np.exp(-rate * ill / PEOPLE))
        susceptible, ill = susceptible - new, ill + new - rng.binomial(ill, 1 / days_ill)
        daily.append(new)
    return np.reshape(daily, (-1, 7)).sum(axis=1)


def total_cases(contacts, days_ill, policy, rng):
    return outbreak(contacts, days_ill, rng, policy).sum()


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

    # Each policy on every set of parameters that fits, and on the same seeds.
    cases = {
        policy: estimate(total_cases, result.x_samples, 4, args=(policy,), rng=2, workers=2).mean
        for policy in POLICIES
    }
    for policy, own in cases.items():
        low, high = np.quantile(own, [0.025, 0.975])
        best = np.mean(own == np.min(list(cases.values()), axis=0))
        print(f"{policy}: {low:,.0f} to {high:,.0f} cases, and best in {best:.0%} of the sets")
