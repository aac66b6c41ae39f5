"""Staff a walk-in clinic: a SimPy model, and the cheapest rota that keeps the waits short.

Patients register, see a nurse and then a doctor; some need a lab test and a second consultation.
Booked patients come at a fixed interval, and walk-ins at random, most of them in the morning.
"""

import random

import simpy

from sdfl_dist import minimize

OPEN_MINUTES = 600
WALK_INS_PER_HOUR = [14, 18, 16, 12, 8, 8, 10, 10, 8, 6]
WAGES = {"receptionists": 22, "nurses": 42, "doctors": 110, "lab_staff": 35}  # an hour
OVERTIME_COST = 400  # for each hour after closing
BOOKING_FEE = 60  # earned for each booked patient


def visit(env, staff, needs, waits):
    waited = 0
    for role, minutes in needs:
        with staff[role].request() as turn:
            since = env.now
            yield turn
            waited += env.now - since
            yield env.timeout(minutes)
    waits.append(waited)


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


def day(seed, booking_interval, **rota):
    env, waits, stream = simpy.Environment(), [], random.Random(seed)
    staff = {role: simpy.Resource(env, count) for role, count in rota.items()}

    def admit(needs):
        env.process(visit(env, staff, needs, waits))

    # A stream for each kind of patient: two rotas then meet the same patients on the same seed,
    # and far fewer replications tell them apart.
    env.process(walk_ins(env, admit, random.Random(stream.random())))
    env.process(bookings(env, admit, random.Random(stream.random()), booking_interval))
    env.run()
    wages = sum(WAGES[role] * count for role, count in rota.items()) * OPEN_MINUTES / 60
    overtime = OVERTIME_COST * max(env.now - OPEN_MINUTES, 0) / 60
    fees = BOOKING_FEE * OPEN_MINUTES / booking_interval
    return {"cost": wages + overtime - fees, "waiting": sum(waits), "patients": len(waits)}


if __name__ == "__main__":
    result = minimize(
        day,
        {"receptionists": 3, "nurses": 5, "doctors": 8, "lab_staff": 3, "booking_interval": 12},
        objective="cost",
        constraints=["waiting / patients <= 20"],  # minutes in all of a visit's queues
        bounds=[(1, 6), (1, 8), (1, 10), (1, 5), (5, 60)],
        integrality=dict.fromkeys(WAGES, True),
        budget=800,
        rng=1,
        workers=2,
    )
    print(result)
