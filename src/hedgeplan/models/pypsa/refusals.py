"""What no network of a two-stage linear plan may have, as far as its tables show it before any equation is built."""

import itertools
from collections.abc import Mapping
from typing import TypeAlias

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import CAPACITIES, Network, assets_with_curves
from hedgeplan.models.pypsa.misspellings import ignored_data
from hedgeplan.models.pypsa.set_up import set_up_of
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.workflows.gaps import refuse_unbuilt
from hedgeplan.tables.faults import FewFaults

Candidates: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each extendable asset, what must be the same in every year."""

_CURVE = "piecewise capital_cost"
_NOT_LINEAR = {
    "committable": "is committable, which needs integers in operation. Set its committable to False, "
    "or relax them all with the setting pypsa.linearized_unit_commitment.",
    "maintainable": "is maintainable, which needs integers in operation. Set its maintainable to False, "
    "and put the outage into p_max_pu.",
    "marginal_cost_quadratic": "has a quadratic cost. Set its marginal_cost_quadratic to 0, or split it into "
    "several assets with rising marginal costs.",
}


def check_tables(network: Network, settings: NetworkSettings, place: str) -> None:
    if not settings.extra_functionality and (set_up := set_up_of(network, settings.workflow)):
        with set_up.followed(place):
            refuse_unbuilt(network, set_up, place)
    faults, is_linearised = FewFaults(), settings.options_for(network)["linearized_unit_commitment"]
    for fault in ignored_data(network):
        faults.add(place, fault)
    for kind, attribute in itertools.product(CAPACITIES, _NOT_LINEAR):
        static = network.components[kind].static
        if attribute in static and not (attribute == "committable" and is_linearised):
            is_set = static[attribute]
            if attribute in network.components[kind].dynamic:
                is_set = network.get_switchable_as_dense(kind, attribute)[static.index].any()
            for name in static.index[is_set.astype(bool) & static.active.astype(bool)]:
                faults.add(place, f"{kind} '{name}' {_NOT_LINEAR[attribute]}")
    faults.raise_any()


def candidates_in(network: Network) -> Candidates:
    found: dict[str, Mapping[str, str]] = {}
    for kind, capacity in CAPACITIES.items():
        static = network.components[kind].static
        static = static[static.active.astype(bool) & static[f"{capacity}_extendable"].astype(bool)]
        sizes = static[f"{capacity}_mod"].map("{:.10g}".format)
        found |= {f"{kind} '{name}'": {f"{capacity}_mod": size, _CURVE: "none"} for name, size in sizes.items()}
        curves = network.components[kind].piecewise.get("capital_cost")
        for name in static.index.intersection(assets_with_curves(network.components[kind], "capital_cost")):
            points = ", ".join(f"{size:.10g}: {cost:.10g}" for size, cost in curves[name].dropna().to_numpy())
            found[f"{kind} '{name}'"] = {**found[f"{kind} '{name}'"], _CURVE: f"{{{points}}}"}
    return found


def check_alike(first: Candidates, first_place: str, other: Candidates, place: str) -> None:
    one_plan = "One plan serves all years, so"
    faults = [
        f"{asset} is extendable in {has}, but not in {lacks}. {one_plan} make it extendable in all or in none."
        for assets, rest, has, lacks in ((first, other, first_place, place), (other, first, place, first_place))
        for asset in assets
        if asset not in rest
    ]
    faults += [
        f"{place}: {asset} has the {attribute} {value}, but {first[asset][attribute]} in {first_place}. {one_plan} "
        "give it the same in all."
        for asset, attributes in other.items()
        for attribute, value in attributes.items()
        if asset in first and value != first[asset][attribute]
    ]
    if faults:
        raise InputError(*faults)
