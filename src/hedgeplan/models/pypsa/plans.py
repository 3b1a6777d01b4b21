"""A plan as a PyPSA network, with its capacities in `*_nom_opt`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.additions import Additions
from hedgeplan.models.pypsa.headers import OTHER_VARIABLES, PLAN_MARK
from hedgeplan.models.pypsa.library import CAPACITIES, Network, refusals_of_pypsa, using_pypsa
from hedgeplan.models.pypsa.presentation import variable_of
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.years import opened, scenario_of
from hedgeplan.problem.plan import Plan
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.store.artifacts import atomic_write

_OPTIONS, _LOSSY_BRANCHES = "hedgeplan_options", "hedgeplan_lossy_branches"
"""Keys of the network's `meta`, with which docs/pypsa.md has PyPSA build the same equations."""


def is_network_file(path: Path) -> bool:
    return path.suffix.casefold() == ".nc"


def write_networks(plans: Mapping[Path, Plan], settings: Mapping[str, Any]) -> None:
    """Each is the nominal year of the problem with these `settings`, without the results of any earlier solve."""
    origin, equations = Path(settings["nominal_file"]), NetworkSettings(**settings["pypsa"])
    network = scenario_of(opened(origin), settings["nominal_scenario"], origin)
    with using_pypsa(origin):
        Additions(network, equations, str(origin))
        clear_results(network)
        options = equations.options_for(network)
        lossy = ("Line", "Transformer") if options["transmission_losses"] else ()
        network.meta = network.meta | {
            _OPTIONS: options | {"include_objective_constant": True},
            _LOSSY_BRANCHES: {kind: _extendable(network, kind).index.tolist() for kind in lossy},
        }
        for path, plan in plans.items():
            set_plan(network, plan)
            write_network(path, network)


def set_plan(network: Network, plan: Plan) -> None:
    others = dict(plan)
    for kind, capacity in CAPACITIES.items():
        static = network.components[kind].static
        sizes = [others.pop(variable_of(kind, asset), size) for asset, size in static[capacity].items()]
        static[f"{capacity}_opt"] = np.array(sizes, dtype=float)
    network.meta = network.meta | {OTHER_VARIABLES: dict(sorted(others.items()))}


def write_network(path: Path, network: Network) -> None:
    """With a mark, by which it is never taken for a year."""
    import netCDF4

    with using_pypsa(path), atomic_write(path) as temporary:
        network.export_to_netcdf(temporary)
        with netCDF4.Dataset(temporary, "a") as file:
            file.setncattr(PLAN_MARK, 1)


def plan_in_network(path: Path, problem: TwoStageProblem) -> dict[str, float]:
    """Also of a network that PyPSA has solved, or whose capacities are fixed."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    network, plan, wanted = opened(path), dict[str, float](), set(problem.first_stage.names)
    with using_pypsa(path), refusals_of_pypsa(path, "give its capacities"):
        for kind, capacity in CAPACITIES.items():
            existing, built = network.components[kind].static[capacity], _extendable(network, kind)[f"{capacity}_opt"]
            if len(built) and not network.is_solved and OTHER_VARIABLES not in network.meta:
                raise InputError(f"{path}: this network holds no plan. Give one that hedgeplan wrote, or PyPSA solved.")
            plan |= {name: size for name, size in _by_variable(kind, existing).items() if name in wanted}
            plan |= _by_variable(kind, built)
    return {**plan, **network.meta.get(OTHER_VARIABLES, {})}


def _extendable(network: Network, kind: str) -> Any:
    static = network.components[kind].static
    return static[static[f"{CAPACITIES[kind]}_extendable"].astype(bool) & static.active.astype(bool)]


def _by_variable(kind: str, sizes: Any) -> dict[str, float]:
    assets = sizes.index.get_level_values(-1)
    return {variable_of(kind, asset): float(size) for asset, size in zip(assets, sizes, strict=True)}


def is_of_cost_curve(variable: str) -> bool:
    """PyPSA keeps no values of the variables behind a piecewise capital cost."""
    return "_piecewise" in variable.partition("[")[0]


def clear_results(network: Network) -> None:
    """An earlier dispatch would be plotted as if it were this plan's."""
    network._objective = network._objective_constant = None
    for component in network.components.values():
        for attribute in component.defaults.index[component.defaults.status == "Output"]:
            if attribute in component.dynamic:
                component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]
    network.components["GlobalConstraint"].static["mu"] = 0.0
