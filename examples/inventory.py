"""An (s, S) inventory policy, with the model from the SimOpt library: `pip install simoptlib`.

Whenever the stock falls below s, an order brings it back up to S.
"""

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.models.sscont import SSCont

from sdfl_dist import minimize


def cost_per_period(x, seed):
    reorder_level, order_size = x.tolist()
    model = SSCont({"s": reorder_level, "S": reorder_level + order_size})
    # SimOpt wants a stream for demand and one for lead times, so policies meet the same of both.
    state = tuple(np.random.default_rng(seed).integers(1, 2**31, 6).tolist())
    model.before_replicate([MRG32k3a(state, [0, i, 0]) for i in range(model.n_rngs)])
    responses, _ = model.replicate()
    return sum(responses[f"avg_{part}_costs"] for part in ("backorder", "order", "holding"))


if __name__ == "__main__":
    names = ["reorder_level", "order_size"]
    print(minimize(cost_per_period, [600, 600], names=names, bounds=(1, None), budget=1000, rng=1))
