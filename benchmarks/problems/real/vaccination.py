"""Starsim: vaccines, distancing and treatment against an SIR outbreak on a random network.

The cheapest policies lie near the threshold, where some outbreaks fade and others take off.
"""

from __future__ import annotations

from benchmarks.problems.real import Variable, study

PEOPLE, YEARS = 300, 14


def cost(seed: int, coverage: float, distancing: float, treatment: float) -> float:
    import starsim as ss

    disease = ss.SIR(
        beta=ss.peryear(0.15 * (1 - distancing)),
        init_prev=0.01,
        dur_inf=ss.lognorm_ex(mean=ss.years(4 * (1 - treatment)), std=ss.years(1)),
    )
    campaign = ss.campaign_vx(product=ss.simple_vx(efficacy=0.9), years=[2000], prob=[coverage])
    world = ss.Sim(
        n_agents=PEOPLE,
        start=2000,
        dur=YEARS,
        diseases=disease,
        networks=ss.RandomNet(n_contacts=8),
        interventions=campaign,
        rand_seed=seed % 2**31,
        verbose=0,
    ).run()
    attack = world.results.sir.cum_infections[-1] / PEOPLE
    return 100 * attack + 30 * coverage**2 + 45 * distancing**2 + 40 * treatment**2


PROBLEM = study(
    "vaccination",
    cost,
    50,
    budget=200,
    coverage=Variable(0.2, 0, 1),
    distancing=Variable(0.1, 0, 0.9),
    treatment=Variable(0.1, 0, 0.8),
)
