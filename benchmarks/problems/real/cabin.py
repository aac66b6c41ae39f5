"""pvlib: size and aim an off-grid solar system for four weeks of random weather.

The panels are whole, the battery spans decades, and a long dark spell gives a rare, large loss.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from benchmarks.problems.real import Variable, study

LATITUDE, LONGITUDE = 45, 8
DAYS = 28  # a week of each season
PANEL_KW = 0.4
PANEL, BATTERY_KWH, INVERTER_KW, UNMET_KWH = 45, 50, 60, 4  # a year
DEMAND_KW = np.repeat([0.15, 0.6, 0.3, 0.4, 1.0, 0.3], [6, 3, 4, 4, 4, 3])


@cache
def _sky() -> tuple[np.ndarray, ...]:
    """By the hour: the day of the year, the sun's zenith and azimuth, and the clear sky's light."""
    import pandas
    import pvlib

    weeks = [
        pandas.date_range(f"2025-{month}-10", periods=24 * 7, freq="h", tz="Etc/GMT-1")
        for month in (4, 7, 10, 12)
    ]
    times, site = weeks[0].append(weeks[1:]), pvlib.location.Location(LATITUDE, LONGITUDE)
    sun = site.get_solarposition(times)
    clear = pvlib.clearsky.haurwitz(sun.apparent_zenith).ghi
    return tuple(map(np.asarray, (times.dayofyear, sun.apparent_zenith, sun.azimuth, clear)))


def yearly_cost(
    seed: int, panels: int, battery: float, inverter: float, tilt: float, facing: float
) -> float:
    import pvlib

    (day, zenith, azimuth, clear), rng = _sky(), np.random.default_rng(seed)
    weather = np.convolve(rng.normal(size=DAYS + 2), [0.8, 0.6, 0.4], "valid")  # comes in spells
    ghi = clear * np.repeat(0.1 + 0.9 / (1 + np.exp(-0.5 - 1.5 * weather)), 24)
    split = pvlib.irradiance.erbs(ghi, zenith, day)
    light = pvlib.irradiance.get_total_irradiance(
        tilt, facing, zenith, azimuth, split["dni"], ghi, split["dhi"]
    )["poa_global"]
    cell = pvlib.temperature.faiman(light, 12 - 10 * np.cos(2 * np.pi * (day - 15) / 365))
    direct = pvlib.pvsystem.pvwatts_dc(light, cell, panels * PANEL_KW, -0.004)
    supply = pvlib.inverter.pvwatts(direct, inverter)
    demand = np.tile(DEMAND_KW, DAYS) * np.repeat(rng.lognormal(0, 0.3, DAYS), 24)
    charge, unmet = battery / 2, 0.0
    for surplus in (supply - demand).tolist():
        charge = min(battery, charge + (0.9 * surplus if surplus > 0 else surplus))
        if charge < 0:
            charge, unmet = 0, unmet - charge
    equipment = PANEL * panels + BATTERY_KWH * battery + INVERTER_KW * inverter
    return equipment + UNMET_KWH * unmet * 365 / DAYS


PROBLEM = study(
    "cabin",
    yearly_cost,
    600,
    panels=Variable(8, 1, 60, whole=True),
    battery=Variable(5, 0.5, 200),
    inverter=Variable(3, 0.5, 20),
    tilt=Variable(20, 0, 90),
    facing=Variable(150, 90, 270),
)
