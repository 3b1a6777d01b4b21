"""Networks with a workflow's config in their `meta`. They use only calls that PyPSA 0.30 has too.

The optima in test_workflows.py come from these very functions, solved by each workflow's own `solve_network.py`.
"""

import numpy as np
import pandas as pd
import pypsa

RESERVE = {"activate": True, "epsilon_load": 0.1, "epsilon_vres": 0.2, "contingency": 150}


def changed(config, changes):
    """With dotted keys set."""
    for path, value in changes.items():
        *sections, key = path.split(".")
        section = config
        for name in sections:
            section = section.setdefault(name, {})
        section[key] = value
    return config


def thinned(path, every):
    n = pypsa.Network(str(path))
    n.set_snapshots(n.snapshots[::every])
    n.snapshot_weightings.loc[:, :] *= every
    return n


def eur(changes=(), suffix=""):
    """Two countries with power, heat, hydrogen, gas and CO2, in the names of PyPSA-Eur."""
    n = _power(suffix)
    for bus, wind in (("AA0 0", 0.0), ("BB0 0", 1.0)):
        sun = n.generators_t.p_max_pu[f"{bus} solar{suffix}"] ** 0.5
        tracking = {"carrier": "solar-hsat", "p_max_pu": sun, "p_nom_max": 100, "p_nom": 5 * wind}
        _new(n, "Generator", f"{bus} solar-hsat{suffix}", 21_000, bus=bus, **tracking)
    heat, tank = "AA0 0 urban central heat", "AA0 0 urban central water tanks"
    _new(n, "Store", tank, 20, bus=_bus(n, tank), e_cyclic=True)
    _new(n, "Link", f"{tank} charger", 10, bus0=heat, bus1=tank, efficiency=0.9)
    _new(n, "Link", f"{tank} discharger", 10, bus0=tank, bus1=heat, efficiency=0.8)
    n.links["energy to power ratio"] = 9000.0
    ends = {"bus0": _bus(n, "AA0 0 gas"), "bus1": _bus(n, "BB0 0 gas")}
    _new(n, "Link", "gas pipeline AA0 0 <-> BB0 0", 100, carrier="gas pipeline", p_nom=20, p_nom_max=20, **ends)
    ends = {"bus0": "AA0 0 H2", "bus1": "BB0 0 H2", "carrier": "H2 pipeline retrofitted"}
    _new(n, "Link", "H2 pipeline retrofitted AA0 0 <-> BB0 0", 50, **ends)
    _new(n, "Generator", "BB0 0 import H2", 3_000, bus="BB0 0 H2", carrier="import H2", marginal_cost=5)
    well = _bus(n, "BB0 0 geothermal heat surface")
    _new(n, "Generator", "deep heat", 3_000, bus=_bus(n, "EU deep heat"), carrier="deep heat")
    _new(n, "Link", "BB0 0 well", 300_000, bus0="EU deep heat", bus1=well, carrier="geothermal heat")
    _new(n, "StorageUnit", "BB0 0 reservoir", 0, bus=well, carrier="geothermal heat", max_hours=3000)
    _new(n, "Link", "BB0 0 rankine cycle", 1_000, bus0=well, bus1="BB0 0", efficiency=0.9)
    _with_capture(n, "co2 sequestered")
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", sense="<=", constant=-20_000.0)
    n.meta = changed(_config("v2026.08.0"), {**_OF_EUR, **dict(changes)})
    return _finished(n)


def earth(changes=(), suffix=""):
    n = _power(suffix)
    fuel, plant = _bus(n, "AA0 0 gas"), "AA0 0 urban central gas CHP"
    _new(n, "Generator", "AA0 0 gas", 3_000, bus=fuel, carrier="gas", marginal_cost=9)
    _new(n, "Link", f"{plant} electric", 20_000, bus0=fuel, bus1="AA0 0", efficiency=0.45)
    _new(n, "Link", f"{plant} heat", 0, bus0=fuel, bus1="AA0 0 urban central heat", efficiency=0.5)
    n.links["p_nom_ratio"], n.links["c_b"] = 1.0, 0.75
    _new(n, "Generator", "BB0 0 SMR", 3_000, bus="BB0 0 H2", carrier="SMR", marginal_cost=400)
    _with_capture(n, "co2 stored")
    n.meta = changed(_config("0.8.0"), {**_OF_EARTH, **dict(changes)})
    return _finished(n)


def with_earlier_plants(make, changes=()):
    """A later horizon of a myopic run."""
    n = make({"foresight": "myopic", **dict(changes)}, "-2040")
    sun = n.generators_t.p_max_pu["AA0 0 solar-2040"]
    n.add("Generator", "AA0 0 solar-2030", bus="AA0 0", carrier="solar", p_nom=70, p_max_pu=sun)
    return n


def _power(suffix):
    n, rng = pypsa.Network(), np.random.default_rng(0)
    n.set_snapshots(pd.date_range("2013-01-01", periods=8, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 500.0
    sun = pd.Series([0.0, 0.04, 0.5, 0.9, 0.8, 0.3, 0.03, 0.0], n.snapshots)

    def series(low, high):
        return pd.Series(rng.uniform(low, high, 8), n.snapshots)

    for bus, wind in (("AA0 0", 0.2), ("BB0 0", 0.9)):
        n.add("Bus", bus, v_nom=380)
        n.add("Load", bus, bus=bus, p_set=series(40, 100))
        _new(n, "Generator", f"{bus} solar{suffix}", 20_000, bus=bus, carrier="solar", p_max_pu=sun, p_nom_max=110)
        _new(n, "Generator", f"{bus} onwind{suffix}", 60_000, bus=bus, carrier="onwind", p_max_pu=series(0, wind))
        _new(n, "Generator", f"{bus} OCGT", 45_000, bus=bus, carrier="OCGT", marginal_cost=120)
        _new(n, "Store", f"{bus} battery", 12, bus=_bus(n, f"{bus} battery"), e_cyclic=True)
        _new(n, "Link", f"{bus} battery charger", 15_000, bus0=bus, bus1=f"{bus} battery", efficiency=0.95)
        _new(n, "Link", f"{bus} battery discharger", 0, bus0=f"{bus} battery", bus1=bus, efficiency=0.9)
        _new(n, "Link", f"{bus} H2 Electrolysis", 9_000, bus0=bus, bus1=_bus(n, f"{bus} H2"), efficiency=0.7)
        n.add("Load", f"{bus} H2", bus=f"{bus} H2", p_set=12)
    n.links.loc["BB0 0 H2 Electrolysis", "p_nom_max"] = 2
    n.add("Generator", "nuclear", bus="BB0 0", carrier="nuclear", p_nom=10, marginal_cost=10)
    dam = {"p_nom": 10, "max_hours": 100, "p_min_pu": 0, "inflow": series(0, 20), "cyclic_state_of_charge": True}
    n.add("StorageUnit", "AA0 0 hydro", bus="AA0 0", carrier="hydro", **dam)
    _new(n, "Line", "0", 4_000, bus0="AA0 0", bus1="BB0 0", x=30, r=60, s_nom_max=200)
    pipe = {"carrier": "H2 pipeline", "efficiency": 0.98, "length": 200}
    _new(n, "Link", "H2 pipeline AA0 0 -> BB0 0", 30_000, bus0="BB0 0 H2", bus1="AA0 0 H2", **pipe)
    _new(n, "Link", "H2 pipeline AA0 0 -> BB0 0-reversed", 0, bus0="AA0 0 H2", bus1="BB0 0 H2", **pipe)
    heat = _bus(n, "AA0 0 urban central heat")
    n.add("Load", heat, bus=heat, p_set=series(5, 60))
    _new(n, "Link", "AA0 0 heat pump", 50_000, bus0="AA0 0", bus1=heat, efficiency=2.5)
    return n


def _with_capture(n, carrier):
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", "co2 atmosphere", carrier="co2")
    _new(n, "Store", "co2 atmosphere", 0, bus="co2 atmosphere", carrier="co2", e_min_pu=-1)
    _new(n, "Store", carrier, 1, bus=_bus(n, carrier), carrier=carrier)
    _new(n, "Link", "capture", 2_000, bus0="co2 atmosphere", bus1=carrier, bus2="AA0 0", efficiency2=-0.4)


def _bus(n, name):
    n.add("Bus", name, carrier=name.removeprefix("AA0 0 ").removeprefix("BB0 0 "))
    return name


def _new(n, kind, name, cost, **attributes):
    capacity = {"Store": "e_nom", "Line": "s_nom"}.get(kind, "p_nom")
    n.add(kind, name, capital_cost=cost, **{f"{capacity}_extendable": True}, **attributes)


def _finished(n):
    n.buses["country"], n.buses["location"] = n.buses.index.str[:2], n.buses.index.str[:5]
    n.links["reversed"] = n.links.index.str.contains("-reversed")
    return n


def _config(version):
    plants = ["solar", "solar-hsat", "onwind", "OCGT"]
    return {
        "version": version,
        "foresight": "overnight",
        "wildcards": {"clusters": "2", "opts": "", "planning_horizons": "2040"},
        "electricity": {
            "renewable_carriers": plants[:3],
            "conventional_carriers": ["OCGT", "nuclear"],
            "extendable_carriers": {"Generator": plants},
            "SAFE_reservemargin": 0.15,
            "BAU_mincapacities": {"OCGT": 130, "onwind": 0, "solar": 0, "gas": 0, "SMR": 0},
        },
        "solving": {"options": {"clip_p_max_pu": 0.05, "noisy_costs": True, "skip_iterations": True}},
    }


_OF_EUR = {
    "renewable.solar.capacity_per_sqkm": 5.1,
    "renewable.solar-hsat.capacity_per_sqkm": 4.43,
    **{f"solving.constraints.{name}": False for name in ("CCL", "EQ", "BAU", "SAFE")},
    "solving.options.transmission_losses": 2,
    "solving.options.linearized_unit_commitment": True,
    "sector.tes": True,
    "sector.H2_retrofit_capacity_per_CH4": 0.6,
    "sector.co2_sequestration_potential": {2030: 0.02, 2050: 0.1},
    "sector.enhanced_geothermal.enable": True,
    "sector.imports.enable": True,
    "sector.imports.limit": 0.02,
    "sector.imports.limit_sense": "<=",
}
_OF_EARTH = {
    "monte_carlo.options.add_to_snakefile": False,
    "policy_config.hydrogen.temporal_matching": "no_temporal_matching",
    "policy_config.hydrogen.additionality": False,
    "policy_config.hydrogen.is_reference": False,
    "sector.chp": True,
    "sector.co2_sequestration_potential": 0.03,
    "sector.hydrogen.network": True,
    "sector.hydrogen.network_limit": 3,
    "sector.hydrogen.set_color_shares": False,
}


def _balancing(cost, **carriers):
    return {"enable": True, "default_cost": cost, "all_carriers": not carriers, "carriers": carriers}


def _paid_to_capture(n):
    n.links.loc["capture", "marginal_cost"] = -300
    return n


_RESERVE = {"electricity.operational_reserve": RESERVE}
_BALANCING = {
    "solving.options.load_shedding": _balancing(90, AC=60),
    "solving.options.load_sinks": _balancing(0, H2=-40),
    "solving.options.curtailment_mode": True,
    "solving.options.nhours": 5,
}
MADE_UP = {
    "eur, myopic with a reserve": lambda: _paid_to_capture(with_earlier_plants(eur, _RESERVE)),
    "eur, SAFE and other options": lambda: eur({"solving.constraints.SAFE": True, **_BALANCING}),
    "earth, myopic with a reserve": lambda: _paid_to_capture(with_earlier_plants(earth, _RESERVE)),
    "earth, BAU, EQ and shedding": lambda: earth(
        {"wildcards.opts": "BAU-EQ1.6c", "solving.options.load_shedding": 0.04}
    ),
}
REAL = {"kenya-4.nc": 41, "italy-5.nc": 175}
"""Every so many snapshots are kept."""
