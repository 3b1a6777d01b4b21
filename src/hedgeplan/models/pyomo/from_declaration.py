"""From a user's declaration to a problem, with every fault of both."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr import identify_mutable_parameters, identify_variables
from scipy import sparse

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.models.pyomo.compiler import PyomoModel, Shedding, compile_model
from hedgeplan.models.pyomo.declaration import Declaration
from hedgeplan.models.pyomo.names import as_list, by_name, check_distinct, described, is_number, kind_of, members
from hedgeplan.models.pyomo.uncertainty import Member, declared_uncertainty, uncertain_members
from hedgeplan.problem.blocks import Linear
from hedgeplan.problem.formulas import Formulas, is_zero
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, Indicator, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults

_DESIGN_COLUMNS = ("scenario", "status", "objective", "lower_bound", "cost", SHORTAGE, "investment_cost")
_SIMULATION_COLUMNS = (
    *("scenario", "cost", "investment_cost", "committed_cost", "operation_cost", "penalty_cost", "feasible"),
    *(SHORTAGE, SHEDDABLE_DEMAND, "shortage_share", "short", "investment", "operation", "total"),
)


def compile_declared(declared: Declaration) -> TwoStageProblem:
    if kind_of(declared.model) not in ("Block", "ConcreteModel", "AbstractModel") or declared.model.is_indexed():
        raise InputError(f"Model was given {described(declared.model)}. Give it a Pyomo ConcreteModel first.")
    if not declared.model.is_constructed():
        raise InputError("The model is abstract. Pass the result of its create_instance().")
    faults = Faults()
    first_stage, uncertain = _first_stage(declared, faults), uncertain_members(declared, faults)
    indicators = _expressions(declared.indicators, "indicators", faults)
    check_distinct(indicators, _SIMULATION_COLUMNS, "indicators", faults)
    units = _spread(declared.units, first_stage, ["cost", SHORTAGE, *indicators], "units", faults)
    source = PyomoModel(
        model=declared.model,
        first_stage=first_stage,
        uncertainty=declared_uncertainty(declared, uncertain, faults),
        parameters={member.name: member.param for member in uncertain},
        unit_sizes=_unit_sizes(declared, first_stage, faults),
        committed_cost=_expression(declared.committed_cost, "committed_cost", faults),
        shedding=_shedding(declared, first_stage, faults),
        indicators={Indicator(name, str(units.get(name, ""))): value for name, value in indicators.items()},
        targets=first_stage if declared.targets is None else _expressions(declared.targets, "targets", faults),
        units={name: str(unit) for name, unit in units.items() if name not in indicators},
    )
    with faults.collecting():
        problem = compile_model(source)
        _check_use(problem, uncertain, faults)
        _check_copies(declared.model, uncertain, faults)
        _check_penalty(problem, faults)
        _check_units_fit(problem, faults)
    faults.raise_any()
    if not (source.shedding and declared.plan_for_shortage):
        return replace(problem, allows_shortage=False)
    # A grid keeps the other parameters nominal, and a sample to serve binds no plan that may be short.
    return replace(problem, allows_shortage=True, settings={**problem.settings, "dro.support": "scenarios"})


def _first_stage(declared: Declaration, faults: Faults) -> dict[str, Any]:
    variables = []
    for number, entry in enumerate(as_list(declared.first_stage), 1):
        place = f"first_stage, entry {number}"
        entry = pyo.Reference(entry) if isinstance(entry, IndexedComponent_slice) else entry
        if kind_of(entry) != "Var":
            faults.add(place, f"this is {described(entry)}. Give a Var of the model, or one member of it.")
        elif foreign := [variable for variable in members(entry) if variable.model() is not declared.model]:
            faults.add(place, f"{foreign[0].name} is not part of the model. Take it from the model that you pass.")
        else:
            variables += members(entry)
    check_distinct((variable.name for variable in variables), _DESIGN_COLUMNS, "first_stage", faults)
    return {variable.name: variable for variable in variables}


def _spread(
    given: Any, first_stage: Mapping[str, Any], others: Sequence[str], argument: str, faults: Faults
) -> dict[str, Any]:
    """The name of an indexed variable stands for its members, and a member's own entry wins."""
    meanings = {name: [name] for name in [*others, *first_stage]}
    for name, variable in first_stage.items():
        if variable.parent_component().is_indexed():
            meanings.setdefault(variable.parent_component().name, []).append(name)
    spread: dict[str, Any] = {}
    for key, value in sorted(by_name(given, argument, faults).items(), key=lambda item: item[0].endswith("]")):
        if known := faults.known_name(key, list(meanings), "name", argument):
            spread |= dict.fromkeys(meanings[known], value)
    return spread


def _unit_sizes(declared: Declaration, first_stage: Mapping[str, Any], faults: Faults) -> dict[str, float]:
    sizes = {}
    for name, size in _spread(declared.unit_sizes, first_stage, [], "unit_sizes", faults).items():
        if not is_number(size) or size <= 0:
            faults.add("unit_sizes", f"the size of {name} is {described(size)}. Give a number above 0.")
        elif first_stage[name].is_integer() and size != round(size):
            faults.add("unit_sizes", f"{name} is integer, but its size is {size:g}. Make the variable continuous.")
        else:
            sizes[name] = float(size)
    return sizes


def _expression(given: Any, place: str, faults: Faults) -> Any:
    """An indexed component stands for its sum."""
    if kind_of(given) in ("Var", "Param", "Expression"):
        return sum(members(given))
    if is_number(given) or (hasattr(given, "is_numeric_type") and given.is_numeric_type()):
        return given
    faults.add(place, f"this is {described(given)}. Give a linear expression of the model.")
    return 0.0


def _expressions(given: Any, argument: str, faults: Faults) -> dict[str, Any]:
    named = by_name(given, argument, faults)
    return {name: _expression(value, f"{argument}, {name}", faults) for name, value in named.items()}


def _shedding(declared: Declaration, first_stage: Mapping[str, Any], faults: Faults) -> Shedding | None:
    if declared.shortage is None or declared.sheddable_demand is None:
        if declared.shortage is not declared.sheddable_demand:
            faults.add(SHORTAGE, "give both shortage and sheddable_demand, or neither.")
        return None
    shortage = _expression(declared.shortage, SHORTAGE, faults)
    variables = list(identify_variables(shortage, include_fixed=False))
    if not variables:
        faults.add(SHORTAGE, "it holds no variable. Give the sum of those that shed demand.")
    elif planned := [variable.name for variable in variables if variable.name in first_stage]:
        faults.add(SHORTAGE, f"{planned[0]} is in the first stage. Use only the variables that shed demand.")
    elif unbounded := [v.name for v in variables if v.lower is None or pyo.value(v.lower, exception=False) != 0]:
        faults.add(SHORTAGE, f"{unbounded[0]} sheds demand, so its lower bound must be 0. Set it.")
    return Shedding(variables, shortage, _expression(declared.sheddable_demand, SHEDDABLE_DEMAND, faults))


def _check_use(problem: TwoStageProblem, uncertain: Sequence[Member], faults: Faults) -> None:
    def parameters_in(*formulas: Formulas) -> set[str]:
        used = problem.features.parameters_in(sparse.vstack(formulas, format="csr"))
        return set(compress(problem.uncertainty.names, used))

    first, (block,) = problem.first_stage, problem.recourse.blocks
    in_operation = parameters_in(block.cost, block.constraint_formulas())
    reported = [part for output in block.outputs.values() for part in output.formulas]
    used = in_operation | parameters_in(first.cost, first.constant, *reported)
    alive = {member.place for member in uncertain if member.name in used}
    for member in uncertain:
        if member.place not in alive:
            faults.add(
                member.place,
                "the model never uses it. Write the Param itself in the equations: pyo.value(), "
                "and another Param that is initialised from it, keep only its nominal value.",
            )
        elif member.declaration.stage == 1 and member.name in in_operation:
            faults.add(member.place, "stage=1 is for first-stage costs, but it changes more than those. Remove it.")
    if idle := [member.name for member in uncertain if member.place in alive and member.name not in used]:
        log.warning("The model never uses %s.", listed(idle, 1))


def _check_copies(model: Any, uncertain: Sequence[Member], faults: Faults) -> None:
    """Pyomo evaluates `Param(initialize=2 * m.price)` at once, so only its rule still shows the price."""
    names = {id(member.param): member.name for member in uncertain}
    declared = {id(member.param.parent_component()) for member in uncertain}
    for param in (param for param in model.component_objects(pyo.Param) if param._rule and id(param) not in declared):
        with suppress(Exception):  # A rule may not bear a second call, and has no entry where a default holds.
            given = (param._rule(param.parent_block(), index) for index in param.sparse_keys())
            used = (id(part) for value in given if not is_number(value) for part in identify_mutable_parameters(value))
            if name := next(filter(None, map(names.get, used)), None):
                faults.add(param.name, f"it would keep the nominal value of {name}. Make it a pyo.Expression.")


def _check_units_fit(problem: TwoStageProblem, faults: Faults) -> None:
    first = problem.first_stage
    for name, lower, upper, size in zip(first.names, first.lower, first.upper, first.unit_size, strict=True):
        if size and np.ceil(lower / size - 1e-6) > np.floor(upper / size + 1e-6):
            faults.add(name, f"no multiple of its unit, {size:g}, lies from {lower:g} to {upper:g}. Widen its bounds.")


def _check_penalty(problem: TwoStageProblem, faults: Faults) -> None:
    (block,) = problem.recourse.blocks
    if len(free := np.flatnonzero(block.shortage_columns & is_zero(block.cost))):
        faults.add(SHORTAGE, f"{block.columns[free[0]]} sheds demand at no cost. Give it a penalty in the objective.")
    if isinstance(shortage := block.outputs.get(SHORTAGE), Linear):
        for column in np.flatnonzero(shortage.on_operation @ problem.nominal_features < 0)[:1]:
            faults.add(SHORTAGE, f"it falls as {block.columns[column]} rises. Give the unserved demand a variable.")
