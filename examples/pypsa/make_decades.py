"""Writes `decades/`: the island of `make_island.py` over three investment periods, in two years of its weather.

What is built in a period stands for twenty years. All costs are round assumptions.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from make_island import CARRIERS, STEP, weather

PERIODS = (2030, 2040, 2050)
GROWTH, DISCOUNT_RATE = 1.2, 0.04
CAPITAL_COSTS = {"wind": 150_000, "solar": 55_000, "diesel": 60_000}


def network(year: str) -> pypsa.Network:
    series = weather(year)
    n = pypsa.Network(name=year)
    n.set_snapshots(pd.date_range("2050-01-01", periods=len(series), freq=f"{STEP}h"))
    n.periods = PERIODS
    hours, age = 8760 / len(series), np.arange(10 * len(PERIODS)).reshape(-1, 10)
    n.snapshot_weightings = n.snapshot_weightings.assign(objective=hours, generators=hours)
    n.investment_period_weightings["years"] = 10.0
    n.investment_period_weightings["objective"] = ((1 + DISCOUNT_RATE) ** -age).sum(axis=1)
    for carrier in (*CAPITAL_COSTS, "load", "AC"):
        nice_name, colour = CARRIERS[carrier]
        n.add("Carrier", carrier, nice_name=nice_name, color=colour, co2_emissions=0.27 * (carrier == "diesel"))
    n.add("Bus", "island", carrier="AC")
    n.add("Load", "demand", bus="island", p_set=np.kron(GROWTH ** np.arange(len(PERIODS)), series.demand))
    n.add("Generator", "lost load", bus="island", carrier="load", p_nom=1_000, marginal_cost=3_000)
    operation = {carrier: {"p_max_pu": np.tile(series[carrier], len(PERIODS))} for carrier in ("wind", "solar")}
    operation["diesel"] = {"marginal_cost": 110, "efficiency": 0.4}
    for period in PERIODS:
        new = {"bus": "island", "p_nom_extendable": True, "build_year": period, "lifetime": 20}
        for carrier, cost in CAPITAL_COSTS.items():
            n.add("Generator", f"{carrier} {period}", carrier=carrier, capital_cost=cost, **new, **operation[carrier])
    return n


if __name__ == "__main__":
    for name in ("breezy", "calm"):
        network(name).export_to_netcdf(Path(__file__).with_name("decades") / f"{name}.nc")
