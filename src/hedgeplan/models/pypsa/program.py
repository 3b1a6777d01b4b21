"""A network's LP as PyPSA builds it, with every number as a formula of the multipliers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.global_constraints import check_all_built
from hedgeplan.models.pypsa.library import Network, refusals_of_pypsa
from hedgeplan.models.pypsa.monomials import Factor, Monomial, Point, follow, joint_point
from hedgeplan.models.pypsa.multipliers import Multipliers, Target, multiplied, targets_in
from hedgeplan.models.pypsa.names import Names
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.shedding import energy_per_unit
from hedgeplan.problem.formulas import Formulas

Extra: TypeAlias = Callable[[Network, Any], None]

_METER = "hedgeplan_emissions"
METER_ROW = f"GlobalConstraint.{_METER}"
"""A CO2 limit of zero, added only so that PyPSA writes down what it counts as emissions."""
_NEGLIGIBLE = 1e-10
"""linopy drops a coefficient up to this size before it solves."""


@dataclass(frozen=True, eq=False)
class Program:
    """min cost'v, with `entries` v `senses` `sides`, and lower <= v <= upper."""

    columns: Names
    rows: Names
    is_integer: Bools
    senses: Any
    entry_rows: Ints
    entry_columns: Ints
    cost: Formulas
    lower: Formulas
    upper: Formulas
    sides: Formulas
    entries: Formulas
    demand: Formulas
    """The energy that all loads take."""
    monomials: Sequence[Monomial]
    unused: tuple[str, ...]
    """The multipliers that change none of it."""


def program_of(
    network: Network, multipliers: Multipliers, settings: NetworkSettings, extra: Extra | None, place: str
) -> Program:
    targets, names = targets_in(network, multipliers, place), [p.name for p in multipliers.parameters]
    hours = hours_of(network)
    with refusals_of_pypsa(place, "accept it"):
        network.consistency_check(strict=["unknown_buses", "dispatch_delays", "maintenance", "phase_shift_bounds"])
    loads = network.components["Load"].static
    for snapshot, load in np.argwhere(~np.isfinite(demand_of(network)))[:1]:
        name = loads.index[loads.active.astype(bool)][load]
        raise InputError(f"{place}: Load '{name}' has no finite p_set at {network.snapshots[snapshot]}. Fill it in.")

    def built(point: Point) -> tuple[Any, Any, Floats]:
        with multiplied(network, targets, {names[k]: value for k, value in point}):
            model = linopy_model(network, settings, extra, place)
            # By snapshot, so that a multiplier of one period is in proportion to all that it changes.
            return model, model.matrices, (hours[:, None] * demand_of(network)).ravel()

    model, pattern, demand = built(joint_point(len(names)))
    columns, rows = Names.of(model.variables, pattern.vlabels), Names.of(model.constraints, pattern.clabels)
    _check_model(model, pattern, place)
    check_all_built(network, model, place)
    matrix = sparse.coo_array(pattern.A)
    kept = np.abs(matrix.data) > _NEGLIGIBLE
    entry_rows, entry_columns = matrix.row[kept], matrix.col[kept]

    def numbers(matrices: Any, demand: Floats) -> Floats:
        built_matrix = sparse.csr_array(matrices.A)
        if built_matrix.shape == matrix.shape and (matrices.sense == pattern.sense).all():
            entries = built_matrix[entry_rows, entry_columns]
            if np.count_nonzero(np.abs(built_matrix.data) > 10 * _NEGLIGIBLE) <= np.count_nonzero(entries):
                return np.r_[matrices.c, matrices.lb, matrices.ub, matrices.b, entries, demand]
        raise InputError(
            f"{place}: a parameter of uncertainty.csv changes which equations there are, as a lifetime does. "
            "Multiply only attributes that change their numbers."
        )

    at_joint_point = numbers(pattern, demand)
    if np.isnan(at_joint_point).any() or not np.isfinite(np.r_[pattern.c, matrix.data]).all():
        raise InputError(f"{place}: {_undefined(pattern, columns, rows)} Fill in the attribute that it comes from.")
    # The user's function may have a kink, which only a build beyond it shows.
    lows, highs = [max(p.low, 0.01) for p in multipliers.parameters], [p.high for p in multipliers.parameters]
    corners = [tuple(enumerate(end)) for end in (lows, highs) if extra and names]
    decays = [factor for target in targets for factor in _decays(network, target, names.index(target.parameter))]
    formulas, monomials = follow(
        lambda point: numbers(*built(point)[1:]), at_joint_point, names, place, decays, corners
    )
    used = {k for monomial in monomials for k, _, _ in monomial} | set((formulas.indices - 1).tolist())
    unused = tuple(name for k, name in enumerate(names) if k not in used)
    ends = np.cumsum([0, *[matrix.shape[1]] * 3, matrix.shape[0], len(entry_rows), len(demand)])
    cost, lower, upper, sides, entries, energy = (formulas[ends[k] : ends[k + 1]] for k in range(6))
    return Program(
        *(columns, rows, pattern.vtypes != "C", pattern.sense, entry_rows, entry_columns),
        *(cost, lower, upper, sides, entries, sparse.csr_array(np.ones((1, len(demand)))) @ energy, monomials, unused),
    )


def _decays(network: Network, target: Target, parameter: int) -> list[Factor]:
    """A store keeps (1 - standing_loss) to the power of a snapshot's hours, which no short polynomial follows."""
    if target.attribute != "standing_loss":
        return []
    losses = network.get_switchable_as_dense(target.component, target.attribute)[target.assets].to_numpy(float)
    hours = np.broadcast_to(network.snapshot_weightings.stores.to_numpy(float)[:, None], losses.shape)
    decaying = (losses > 0) & (losses < 1) & (hours != 1)
    pairs = np.unique([hours[decaying], losses[decaying]], axis=1).T.tolist()
    return [(parameter, length, 1 / loss) for length, loss in pairs]


def hours_of(network: Network) -> Floats:
    """What each snapshot stands for, with the years of its period, as in PyPSA's count of emissions."""
    hours = network.snapshot_weightings.generators
    if network.has_periods:
        hours = hours.mul(network.investment_period_weightings.years, level=0)
    return hours.to_numpy(float)


def demand_of(network: Network) -> Floats:
    """In MW, with a row per snapshot and a column per load. A load that feeds in, or takes matter, does not count."""
    loads = network.components["Load"].static
    loads = loads[loads.active.astype(bool)]
    taken = network.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads.sign
    taken *= loads.bus.map(energy_per_unit(network)).astype(float)
    return taken.clip(lower=0).to_numpy(float)


def linopy_model(network: Network, settings: NetworkSettings, extra: Extra | None, place: str) -> Any:
    """Without the constant that PyPSA subtracts for existing capacity, it costs `objective + objective_constant`."""
    options = settings.options_for(network) | {"consistency_check": False, "include_objective_constant": False}
    model = None
    with refusals_of_pypsa(place, "build its equations"):
        if _can_count_emissions(network):
            network.add("GlobalConstraint", _METER, carrier_attribute="co2_emissions", sense="<=", constant=0.0)
            try:
                model = network.optimize.create_model(**options)
            except NotImplementedError:  # PyPSA cannot count the emissions of some stores over weighted periods.
                model = None
            finally:
                network.remove("GlobalConstraint", _METER)
        if model is None:
            model = network.optimize.create_model(**options)
    if extra:
        extra(network, network.optimize._window.model_index)
    return model


def _can_count_emissions(network: Network) -> bool:
    """Counting would bring integers with a piecewise efficiency, and divide by one of zero."""
    generators, rates = network.components["Generator"], network.components["Carrier"].static.co2_emissions
    emitting = generators.static.index[generators.static.carrier.isin(rates.index[rates != 0])]
    efficiencies = network.get_switchable_as_dense("Generator", "efficiency")[emitting].to_numpy(float)
    return bool(rates.any() and efficiencies.all()) and not generators.has_piecewise("efficiency")


def _check_model(model: Any, matrices: Any, place: str) -> None:
    """What piecewise curves and the user's own function may have added."""
    if model.objective.sense != "min" or model.type.endswith("QP"):
        raise InputError(f"{place}: the objective is quadratic, or is maximised. Keep it a linear cost.")
    for family in (*model.variables.sos, *model.variables.semi_continuous, *model.constraints.indicator):
        raise InputError(f"{place}: {family} is not linear. Make its curve convex, or replace it with a line.")
    scaled = [name for name, variable in model.variables.items() if (variable.solver_scaling != 1).any()]
    if scaled or model.objective.scaling != 1:
        raise InputError(f"{place}: {(*scaled, 'the objective')[0]} has a scaling, which is done here. Remove it.")
    if matrices.A is None:
        raise InputError(f"{place}: it has no equations. Add generators and loads.")


def _undefined(matrices: Any, columns: Names, rows: Names) -> str:
    entries = sparse.coo_array(matrices.A)
    in_rows = np.r_[np.flatnonzero(np.isnan(matrices.b)), entries.row[~np.isfinite(entries.data)]]
    in_columns = np.flatnonzero(~np.isfinite(matrices.c) | np.isnan(matrices.lb) | np.isnan(matrices.ub))
    return f"{(*columns.at(in_columns[:1]), *rows.at(in_rows[:1]), 'A load')[0]} has a number that is not finite."
