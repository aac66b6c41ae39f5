"""Staff a walk-in clinic: a SimPy model, and the rota that costs least on average.

Patients register, see a nurse and then a doctor; some need a lab test and a second consultation.
Booked patients come at a fixed interval, and walk-ins at random, most of them in the morning.
"""

import random

import simpy

from sdfl_dist import minimize

OPEN_MINUTES = 600
DAYS = 3  # in one replication
WALK_INS_PER_HOUR = [14, 18, 16, 12, 8, 8, 10, 10, 8, 6]
WAGES = {"receptionists": 22, "nurses": 42, "doctors": 110, "lab_staff": 35}  # an hour
WAITING_COST = 40  # for each hour that a patient waits
OVERTIME_COST = 400  # for each hour after closing
BOOKING_FEE = 60  # earned for each booked patient


def visit(env, staff, needs, waits):
    for role, minutes in needs:
        with staff[role].request() as turn:
            since = env.now
            yield turn
            waits.append(env.now - since)
            yield env.timeout(minutes)


def draw_needs(stream):
    needs = [
        ("receptionists", stream.expovariate(1 / 4)),
        ("nurses", stream.lognormvariate(2.0, 0.4)),
        ("doctors", stream.lognormvariate(2.4, 0.5)),
    ]
    if stream.random() < 0.3:
        needs += [("lab_staff", stream.gammavariate(4, 4)), ("doctors", stream.uniform(3, 7))]
    return needs


def walk_ins(env, admit, stream):
    peak = max(WALK_INS_PER_HOUR)
    while True:
        yield env.timeout(stream.expovariate(peak / 60))
        if env.now >= OPEN_MINUTES:
            return
        if stream.random() * peak < WALK_INS_PER_HOUR[int(env.now // 60)]:
            admit(draw_needs(stream))


def bookings(env, admit, stream, interval):
    while env.now + interval < OPEN_MINUTES:
        admit(draw_needs(stream))
        yield env.timeout(interval)


def day_cost(rota, interval, stream):
    env, waits = simpy.Environment(), []
    staff = {role: simpy.Resource(env, count) for role, count in rota.items()}

    def admit(needs):
        env.process(visit(env, staff, needs, waits))

    # A stream for each kind of patient: two rotas then meet the same patients on the same seed,
    # and far fewer replications tell them apart.
    env.process(walk_ins(env, admit, random.Random(stream.random())))
    env.process(bookings(env, admit, random.Random(stream.random()), interval))
    env.run()
    wages = sum(WAGES[role] * count for role, count in rota.items()) * OPEN_MINUTES / 60
    overtime = OVERTIME_COST * max(env.now - OPEN_MINUTES, 0) / 60
    return wages + WAITING_COST * sum(waits) / 60 + overtime - BOOKING_FEE * OPEN_MINUTES / interval


def daily_cost(x, seed):
    rota = dict(zip(WAGES, map(int, x[:4]), strict=True))
    stream = random.Random(seed)
    return sum(day_cost(rota, x[4], stream) for _ in range(DAYS)) / DAYS


if __name__ == "__main__":
    result = minimize(
        daily_cost,
        x0=[3, 5, 4, 3, 12],
        names=[*WAGES, "booking_interval"],
        bounds=[(1, 6), (1, 8), (1, 10), (1, 5), (5, 60)],
        integrality=[True, True, True, True, False],
        budget=800,
        rng=1,
        workers=2,
    )
    print(result)
