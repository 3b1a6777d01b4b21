"""What the capacities are to a reader, in the network's own carriers, nice names and colours."""

from dataclasses import dataclass
from typing import TypeAlias

from hedgeplan.models.pypsa.library import CAPACITIES, Network

_UNITS = {"p_nom": "MW", "s_nom": "MVA", "e_nom": "MWh"}
_HOURS_OF_A_YEAR = 8700, 8800

Spans: TypeAlias = tuple[str, str]
"""The time that a network's costs are summed over, and that of its energy and emissions, as in "a year"."""


@dataclass(frozen=True)
class Asset:
    component: str
    name: str
    carrier: str

    @property
    def unit(self) -> str:
        return _UNITS[CAPACITIES[self.component]]

    @property
    def item(self) -> str:
        return self.carrier or self.name

    @property
    def target(self) -> str:
        """Screening predicts the sum over a carrier's assets of one kind, which share a unit."""
        return f"{self.component} {self.item}"


def variable_of(component: str, asset: object) -> str:
    return f"{component}.{CAPACITIES[component]}[{asset}]"


def assets_in(network: Network) -> dict[str, Asset]:
    """The extendable ones, by the name of their variable."""
    assets = {}
    for kind, capacity in CAPACITIES.items():
        static = network.components[kind].static
        for name in static.index[static[f"{capacity}_extendable"].astype(bool)]:
            assets[variable_of(kind, name)] = Asset(kind, str(name), str(static.loc[name].get("carrier", "")))
    return assets


def carriers_in(network: Network) -> dict[str, tuple[str, str]]:
    from matplotlib.colors import is_color_like, to_hex

    carriers = network.components["Carrier"].static.fillna({"nice_name": "", "color": ""})
    return {
        str(name): (
            str(carrier.nice_name),
            to_hex(carrier.color) if carrier.color and is_color_like(carrier.color) else "",
        )
        for name, carrier in carriers.iterrows()
    }


def spans_of(network: Network) -> Spans:
    if network.has_periods:
        return ("over all periods",) * 2

    def span(hours: float) -> str:
        return "a year" if _HOURS_OF_A_YEAR[0] <= hours <= _HOURS_OF_A_YEAR[1] else f"in {hours:,.6g} hours"

    return span(network.snapshot_weightings.objective.sum()), span(network.snapshot_weightings.generators.sum())
