"""A plan as a PyPSA network, with its capacities in `*_nom_opt`."""

from collections.abc import Mapping
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.headers import PLAN_MARK
from hedgeplan.models.pypsa.library import CAPACITIES, Network, refusals_of_pypsa, using_pypsa
from hedgeplan.models.pypsa.presentation import variable_of
from hedgeplan.models.pypsa.years import opened
from hedgeplan.problem.plan import Plan
from hedgeplan.store.artifacts import atomic_write

_OTHER_VARIABLES = "hedgeplan_other_variables"
"""A key of the network's `meta`, for the first-stage variables that are no capacities."""


def is_network_file(path: Path) -> bool:
    return path.suffix.casefold() == ".nc"


def write_networks(plans: Mapping[Path, Plan], origin: Path) -> None:
    """Each is the network `origin`, without the results of any solve that it had before."""
    network = opened(origin)
    with using_pypsa(origin):
        _clear_results(network)
        for path, plan in plans.items():
            others = dict(plan)
            for kind, capacity in CAPACITIES.items():
                static = network.components[kind].static
                names = [variable_of(kind, asset) for asset in static.index.get_level_values(-1)]
                existing = zip(names, static[capacity], strict=True)
                static[f"{capacity}_opt"] = [float(plan.get(name, size)) for name, size in existing]
                others = {name: others[name] for name in others.keys() - set(names)}
            network.meta = network.meta | {_OTHER_VARIABLES: dict(sorted(others.items()))}
            with atomic_write(path) as temporary:
                network.export_to_netcdf().assign_attrs({PLAN_MARK: 1}).to_netcdf(temporary)


def plan_in_network(path: Path) -> dict[str, float]:
    """Also of a network that PyPSA has solved."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    network, plan = opened(path), {}
    with refusals_of_pypsa(path, "give its capacities"):
        if not network.is_solved and _OTHER_VARIABLES not in network.meta:
            raise InputError(f"{path}: this network holds no plan. Give one that hedgeplan wrote, or PyPSA solved.")
        for kind, capacity in CAPACITIES.items():
            static = network.components[kind].static
            built = static[static[f"{capacity}_extendable"].astype(bool) & static.active.astype(bool)]
            for asset, size in zip(built.index.get_level_values(-1), built[f"{capacity}_opt"], strict=True):
                plan[variable_of(kind, asset)] = float(size)
    return plan | network.meta.get(_OTHER_VARIABLES, {})


def _clear_results(network: Network) -> None:
    """An earlier dispatch would be plotted as if it were this plan's."""
    network._objective = network._objective_constant = None
    for component in network.components.values():
        for attribute in component.defaults.index[component.defaults.status == "Output"]:
            if attribute in component.dynamic:
                component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]
    network.components["GlobalConstraint"].static["mu"] = 0.0
