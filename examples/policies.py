"""Choose a machine shop's dispatching rule, its buffer and its speed.

Taking the shortest job first cuts the waiting, so that rule does best on a slower, cheaper machine.
"""

import simpy

from sdfl_dist import minimize

JOBS = 300
PRIORITIES = {
    "first come": lambda size: 0,
    "longest first": lambda size: -size,
    "shortest first": lambda size: size,
}


def shop(rule, buffer, speed, rng):
    gaps, sizes = rng.exponential(1, JOBS), rng.lognormal(-0.5, 1, JOBS)
    env, stays = simpy.Environment(), []
    machine = simpy.PriorityResource(env)

    def job(size):
        arrived = env.now
        with machine.request(PRIORITIES[rule](size)) as turn:
            yield turn
            yield env.timeout(size / speed)
        stays.append(env.now - arrived)

    def arrivals():
        for gap, size in zip(gaps, sizes, strict=True):
            yield env.timeout(gap)
            if len(machine.queue) < buffer:
                env.process(job(size))

    env.process(arrivals())
    env.run()
    turned_away = 1 - len(stays) / JOBS
    return sum(stays) / JOBS + 40 * turned_away + 3 * speed + 0.02 * buffer


if __name__ == "__main__":
    result = minimize(
        shop,
        {"rule": "first come", "buffer": 5, "speed": 2.5},
        choices={"rule": list(PRIORITIES), "buffer": [2, 5, 10, 20, 50]},
        bounds={"speed": (0.5, 4)},
        budget=400,
        rng=1,
    )
    print(result)
