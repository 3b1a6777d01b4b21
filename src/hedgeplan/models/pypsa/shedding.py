"""Which generators stand for unserved demand, and which buses carry energy."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.misspellings import folded
from hedgeplan.models.pypsa.settings import SHEDDING_CARRIERS

_MATTER = re.compile(r"([kMG]?t|tons?|tonnes?|kg|N?m\^?3|m³)(?![a-z])|[kMG]?tco2", re.IGNORECASE)
_SHEDS = re.compile(r"(?<![a-z])((load)?shed(ding)?|voll|lost.?load|unserved|unmet|not.served)(?![a-z])")
_IN_MWH = {"kW": 1e-3, "GW": 1e3, "TW": 1e6}
_PRICE_OF_LOST_LOAD, _PRICE_OF_A_PEAKER, _FAR_DEARER = 1000.0, 100.0, 10.0


def energy_per_unit(network: Network) -> pd.Series:
    """For each bus, in MWh. It is 0 for a bus of CO2 or other matter, whose shortfall is no unserved energy."""
    buses = network.components["Bus"].static
    units, carriers = buses.unit.fillna("").astype(str), buses.carrier.fillna("").astype(str)
    is_matter = units.map(_MATTER.match).notna() | carriers.str.fullmatch(r"(?i)co2( stored| sequestered)?")
    return units.str[:2].map(_IN_MWH).astype(float).fillna(1.0).where(~is_matter, 0.0)


def shedding_generators(network: Network, carriers: Sequence[str], place: str) -> pd.Index:
    """A generator without a carrier goes by its name. One that only takes power in is a sink."""
    generators = network.components["Generator"].static
    can_give = network.get_switchable_as_dense("Generator", "p_max_pu").max().reindex(generators.index) > 0
    sources = generators[can_give & (generators.sign > 0)]
    kinds = sources.carrier.where(sources.carrier != "", sources.index.to_series())
    shedding = sources.index[kinds.map(folded).isin([*map(folded, carriers)])]
    named = [carrier for carrier in carriers if folded(carrier) not in map(folded, SHEDDING_CARRIERS)]
    absent = [carrier for carrier in named if folded(carrier) not in map(folded, kinds)]
    if absent and shedding.empty:
        advice = suggestion(absent[0], kinds.unique())
        raise InputError(f"{place}: no generator has a carrier of pypsa.shedding_carriers. {advice}")
    if absent or (carriers and not named):
        for name in _like_shedding(network, sources[~sources.bus.isin(sources.bus[shedding])])[:1]:
            raise InputError(
                f"{place}: Generator '{name}' is free to have, and is called or priced like load shedding. "
                f"Which carriers shed load? Set pypsa.shedding_carriers to a list of them, such "
                f"as ['{kinds[name]}'], or to [] if none does."
            )
    return shedding


def _like_shedding(network: Network, generators: pd.DataFrame) -> pd.Index:
    """Taken for a plant, such a generator would hide every shortage."""
    everyone, loads = network.components["Generator"].static, network.components["Load"].static
    prices = network.get_switchable_as_dense("Generator", "marginal_cost").min() / everyone.sign
    peaks = network.get_switchable_as_dense("Load", "p_set").T.groupby(loads.bus).sum().max(axis=1)
    peak = generators.bus.map(peaks * (energy_per_unit(network) > 0)).astype(float)
    size = generators.p_nom.where(~generators.p_nom_extendable.astype(bool), generators.p_nom_max) * generators.sign
    emits = generators.carrier.map(network.components["Carrier"].static.co2_emissions).astype(float).fillna(0) != 0
    is_free = (generators.capital_cost == 0) & generators.overnight_cost.isna()
    candidates = generators.index[is_free & ~emits & (peak > 0) & (size > 0) & generators.active.astype(bool)]
    prices_here, is_large = prices[candidates], (size >= peak)[candidates]
    is_dear = prices_here >= np.where(is_large, _PRICE_OF_A_PEAKER, _PRICE_OF_LOST_LOAD)
    far_dearer = _FAR_DEARER * prices.drop(candidates[is_dear]).to_numpy().max(initial=0) or _PRICE_OF_LOST_LOAD
    stands_out = (prices_here >= far_dearer) | (is_large & (prices_here >= _PRICE_OF_LOST_LOAD))
    is_called_so = [bool(_SHEDS.search(f"{name} {generators.carrier[name]}".lower())) for name in candidates]
    return candidates[(is_dear & stands_out) | np.array(is_called_so, dtype=bool)]
