"""Ciw: staff a walk-in clinic's morning, from reception through the doctors to the laboratory.

Four of the five variables are whole, and a rare, very long consultation gives heavy tails.
"""

from __future__ import annotations

from benchmarks.problems.real import Variable, study

HOURS, ARRIVALS_AN_HOUR = 3, 10
WAGES = (20, 70, 30)  # an hour, at each station
SEAT, WAITING_AN_HOUR, TURNED_AWAY, ANALYSER = 3, 60, 150, 12


def cost(seed: int, clerks: int, doctors: int, analysts: int, seats: int, speed: float) -> float:
    import ciw

    staff = [clerks, doctors, analysts]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(ARRIVALS_AN_HOUR), None, None],
        service_distributions=[
            ciw.dists.Exponential(7),
            ciw.dists.Lognormal(-1.7, 1.0),
            ciw.dists.Exponential(2 * speed),
        ],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 0.5], [0.0, 0.0, 0.0]],
        number_of_servers=staff,
        queue_capacities=[seats, seats, float("inf")],
    )
    ciw.seed(seed)
    clinic = ciw.Simulation(network)
    clinic.simulate_until_max_time(HOURS)
    lost = len(clinic.get_all_records(only=["rejection"]))
    stays = sum(r.exit_date - r.arrival_date for r in clinic.get_all_records(only=["service"]))
    inside = [patient for node in clinic.transitive_nodes for patient in node.all_individuals]
    stays += sum(HOURS - patient.arrival_date for patient in inside)
    hourly = sum(n * wage for n, wage in zip(staff, WAGES, strict=True))
    hourly += SEAT * seats + ANALYSER * analysts * speed**2
    return hourly + (WAITING_AN_HOUR * stays + TURNED_AWAY * (lost + len(inside))) / HOURS


PROBLEM = study(
    "clinic",
    cost,
    200,
    clerks=Variable(1, 1, 8, whole=True),
    doctors=Variable(2, 1, 12, whole=True),
    analysts=Variable(1, 1, 8, whole=True),
    seats=Variable(20, 0, 30, whole=True),
    speed=Variable(0.7, 0.5, 4),
)
