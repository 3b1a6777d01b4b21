"""Writes `island/`: a small power system in four years of synthetic weather. No measured data goes into it.

A year is twelve days, one for each month, in steps of three hours.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

DAYS, STEP = 12, 3
WINDINESS = {"breezy": 1.0, "calm": 0.75, "mixed": 0.9, "stormy": 1.2}
CARRIERS = {
    "wind": ("Wind", "#235ebc"),
    "solar": ("Solar", "#f9d002"),
    "diesel": ("Diesel", "#8a5a44"),
    "battery": ("Battery", "#ace37f"),
    "load": ("Load shedding", "#dd2e23"),
    "AC": ("Electricity", "#70af1d"),
}


def weather(year: str) -> pd.DataFrame:
    rng = np.random.default_rng(list(WINDINESS).index(year))
    hour, day = np.arange(DAYS * 24 // STEP) * STEP % 24, np.arange(DAYS).repeat(24 // STEP)
    winter = np.cos(2 * np.pi * day / DAYS)
    wind = WINDINESS[year] * (0.35 + 0.1 * winter) * rng.gamma(2.5, 0.4, DAYS)[day] + rng.normal(0, 0.04, len(day))
    sun = np.sin(np.pi * (hour - 4.5) / 12).clip(0) * (0.6 - 0.25 * winter) * rng.uniform(0.5, 1.2, DAYS)[day]
    demand = 80 + 15 * winter + 15 * np.sin(np.pi * (hour - 9) / 12) + rng.normal(0, 6, DAYS)[day]
    return pd.DataFrame({"wind": wind.clip(0, 1), "solar": sun.clip(0, 1), "demand": demand}).round(3)


def network(year: str) -> pypsa.Network:
    series = weather(year)
    n = pypsa.Network(name=year)
    n.set_snapshots(pd.date_range("2050-01-01", periods=len(series), freq=f"{STEP}h"))
    hours = 8760 / len(series)
    n.snapshot_weightings = n.snapshot_weightings.assign(objective=hours, generators=hours, stores=float(STEP))
    for carrier, (nice_name, colour) in CARRIERS.items():
        n.add("Carrier", carrier, nice_name=nice_name, color=colour, co2_emissions=0.27 * (carrier == "diesel"))
    n.add("Bus", "island", carrier="AC")
    n.add("Load", "demand", bus="island", p_set=series.demand.to_numpy())
    new = {"bus": "island", "p_nom_extendable": True}
    n.add("Generator", "wind", carrier="wind", capital_cost=150_000, p_max_pu=series.wind.to_numpy(), **new)
    n.add("Generator", "solar", carrier="solar", capital_cost=55_000, p_max_pu=series.solar.to_numpy(), **new)
    n.add("Generator", "diesel", carrier="diesel", capital_cost=60_000, marginal_cost=170, efficiency=0.4, **new)
    n.add("Generator", "lost load", bus="island", carrier="load", p_nom=1_000, marginal_cost=3_000)
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", carrier="battery", capital_cost=50_000, max_hours=6, **losses, **new)
    return n


if __name__ == "__main__":
    for name in WINDINESS:
        network(name).export_to_netcdf(Path(__file__).with_name("island") / f"{name}.nc")
