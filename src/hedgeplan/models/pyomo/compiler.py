"""Compilation of a Pyomo model. It happens once: nothing later calls Pyomo."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.models.pyomo.formulas import (
    VARIABLE,
    FormulaTranslator,
    add,
    is_expression,
    negated,
    not_linear,
    shortened,
    varies,
)
from hedgeplan.models.pyomo.verification import Number, disagreements
from hedgeplan.problem.blocks import Block, Entries, Linear
from hedgeplan.problem.formulas import ONE, Formula, Formulas, stack
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, FirstStage, Indicator, TwoStageProblem
from hedgeplan.uncertainty.parameters import Uncertainty

_UNDERSTOOD = {
    *("Block", "Var", "Param", "Expression", "Objective", "Constraint", "Set", "RangeSet", "SetOf", "ContinuousSet"),
    *("Suffix", "BuildAction", "BuildCheck", "Port", "BooleanVar", "ExternalFunction"),
}
"""Kinds of component that are compiled, or that restrict nothing by themselves."""
_FREE: tuple[Formula, Formula] = {ONE: -math.inf}, {ONE: math.inf}


@dataclass(frozen=True)
class Shedding:
    """Demand that may go unserved. The objective charges `variables` their penalty."""

    variables: Sequence[Any]
    shortage: Any
    demand: Any


@dataclass(frozen=True)
class PyomoModel:
    """A model that minimises, and what its components mean."""

    model: Any
    first_stage: Mapping[str, Any]
    """The variable behind each name of a plan."""
    uncertainty: Uncertainty
    parameters: Mapping[str, Any]
    """The mutable `Param` behind each uncertain parameter."""
    unit_sizes: Mapping[str, float] = field(default_factory=dict)
    committed_cost: Any = 0.0
    shedding: Shedding | None = None
    planning_rows: Sequence[Any] = ()
    balances: Sequence[tuple[Any, float]] = ()
    """The energy balances, each with the energy in one unit of it."""
    indicators: Mapping[Indicator, Any] = field(default_factory=dict)
    targets: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Affine:
    on_plan: dict[int, Formula]
    on_operation: dict[int, Formula]
    constant: Formula


@dataclass(frozen=True)
class _Row:
    name: str
    body: _Affine
    lower: Formula
    upper: Formula
    is_planning: bool = False
    energy: float = 0.0

    @property
    def is_first_stage(self) -> bool:
        numbers = (self.lower, self.upper, *self.body.on_plan.values())
        return not self.body.on_operation and not any(map(varies, numbers))


def compile_model(source: PyomoModel) -> TwoStageProblem:
    """Raises every fault of the model."""
    return _Compiler(source).problem()


class _Compiler:
    """Translates everything first, since the number of features is known only at the end."""

    def __init__(self, source: PyomoModel) -> None:
        self.source = source
        self.translator = FormulaTranslator([source.parameters[name] for name in source.uncertainty.names])
        self.plan = {id(variable): k for k, variable in enumerate(source.first_stage.values())}
        every_variable = source.model.component_data_objects(pyo.Var)
        self.variables = [v for v in every_variable if id(v) not in self.plan and not v.fixed]
        self.operation = {id(variable): k for k, variable in enumerate(self.variables)}
        self.used: set[int] = set()
        self.faults: dict[str, list[str]] = {}
        self.calculated: dict[int, Number] = {}
        """By identity, the numbers that are more than a constant or a parameter."""

        self.balances = {id(constraint): energy for constraint, energy in source.balances}
        self.planning_rows = {id(constraint) for constraint in source.planning_rows}
        self.objective = self._objective()
        constraints = source.model.component_data_objects(pyo.Constraint, active=True)
        self.rows = self._distinct(map(self._row, constraints))
        reported = {indicator.name: expression for indicator, expression in source.indicators.items()}
        if source.shedding:
            reported |= {SHORTAGE: source.shedding.shortage, SHEDDABLE_DEMAND: source.shedding.demand}
        self.outputs = {name: self._affine(expression, name) for name, expression in reported.items()}
        self.targets = {name: self._affine(expression, name) for name, expression in source.targets.items()}
        self.committed_cost = self._affine(source.committed_cost, "committed_cost")
        self.plan_bounds = [self._bounds(variable) for variable in source.first_stage.values()]
        self.bounds = [self._bounds(variable) for variable in self.variables]
        self.features = self.translator.terms.features()
        for fault in disagreements(
            list(self.calculated.values()), self.features, source.uncertainty, source.parameters
        ):
            self._fault(*fault)
        self._check_components()
        self._check_roles()
        if self.faults:
            raise InputError(*map(_summarised, self.faults.values()))

    def problem(self) -> TwoStageProblem:
        nominal = self.features.at(self.source.uncertainty.nominal[None, :])[:, 0]
        return TwoStageProblem(
            first_stage=self._first_stage(nominal),
            recourse=Recourse.of(self._block()),
            uncertainty=self.source.uncertainty,
            features=self.features,
            indicators=tuple(self.source.indicators),
            targets={name: self._weights(target, nominal) for name, target in self.targets.items()},
            units=self.source.units,
        )

    def _first_stage(self, nominal: Floats) -> FirstStage:
        variables = self.source.first_stage
        rows = [row for row in self.rows if row.is_first_stage]
        entries = self._entries(row.body.on_plan for row in rows)
        unit_size = [self.source.unit_sizes.get(name, float(v.is_integer())) for name, v in variables.items()]
        return FirstStage(
            names=tuple(variables),
            cost=self._linear(self.objective).on_plan,
            constant=self._stack([self.objective.constant]),
            committed_cost=self._stack([self.committed_cost.constant]),
            lower=self._stack(lower for lower, _ in self.plan_bounds) @ nominal,
            upper=self._stack(upper for _, upper in self.plan_bounds) @ nominal,
            unit_size=np.array(unit_size),
            rows=tuple(row.name for row in rows),
            matrix=sparse.csr_array(
                (entries.values @ nominal, (entries.rows, entries.columns)), shape=(len(rows), len(variables))
            ),
            row_lower=self._stack(row.lower for row in rows) @ nominal,
            row_upper=self._stack(row.upper for row in rows) @ nominal,
        )

    def _block(self) -> Block:
        shortage = {id(variable) for variable in self.source.shedding.variables} if self.source.shedding else ()
        rows = [row for row in self.rows if not row.is_first_stage]
        return Block(
            columns=tuple(variable.name for variable in self.variables),
            rows=tuple(row.name for row in rows),
            cost=self._linear(self.objective).on_operation,
            constant=self._stack([{}]),
            lower=self._stack(lower for lower, _ in self.bounds),
            upper=self._stack(upper for _, upper in self.bounds),
            row_lower=self._stack(row.lower for row in rows),
            row_upper=self._stack(row.upper for row in rows),
            technology=self._entries(row.body.on_plan for row in rows),
            recourse=self._entries(row.body.on_operation for row in rows),
            shortage_columns=np.array([id(variable) in shortage for variable in self.variables], dtype=bool),
            balances=np.array([row.energy for row in rows]) if self.balances else None,
            planning_rows=np.array([row.is_planning for row in rows], dtype=bool),
            outputs={name: self._linear(output) for name, output in self.outputs.items()},
        )

    def _check_components(self) -> None:
        for component in self.source.model.component_objects(active=True):
            if (kind := component.ctype.__name__) not in _UNDERSTOOD:
                self._fault(
                    component.name,
                    f"is of the kind {kind}, which cannot be compiled. "
                    "Write it as linear constraints, with any integer variables in the first stage.",
                )
        for variable in self.variables:
            if id(variable) in self.used and not variable.is_continuous():
                self._fault(
                    variable.name,
                    "is integer, but the second stage must be continuous. Relax it, or move it to the first stage.",
                )
        for variable in self.source.first_stage.values():
            if not (variable.fixed or variable.is_continuous() or variable.is_integer()):
                self._fault(variable.name, "has a domain with gaps. Use Reals, Integers or Binary, with bounds.")

    def _check_roles(self) -> None:
        for name, target in self.targets.items():
            if target.on_operation:
                variable = self.variables[min(target.on_operation)].name
                self._fault(name, f"is a target, but holds {variable}. Use first-stage variables only.")
        if self.committed_cost.on_plan or self.committed_cost.on_operation:
            self._fault("committed_cost", "holds a variable. Give only the cost that no plan can change.")

    def _fault(self, name: str, message: str) -> None:
        component = name.rpartition("[")[0] if name.endswith("]") else name
        self.faults.setdefault(f"{component} {message.split()[:2]}", []).append(f"{name} {message}")

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._fault(name, f"cannot be compiled. {error}")
        except (ArithmeticError, RecursionError, TypeError, ValueError) as error:
            self._fault(name, f"cannot be evaluated: {shortened(error)}")

    def _objective(self) -> _Affine:
        objectives = list(self.source.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            names = ", ".join(objective.name for objective in objectives) or "none"
            self._fault("The model", f"needs exactly one active objective, but has {names}.")
            return _Affine({}, {}, {})
        if not objectives[0].is_minimizing():
            self._fault(objectives[0].name, "maximises, but every method takes a cost. Minimise its negative.")
        return self._affine(objectives[0].expr, objectives[0].name)

    def _row(self, constraint: Any) -> _Row:
        name, body, sides = constraint.name, _Affine({}, {}, {}), _FREE
        with self._reading(name):
            lower, expression, upper = constraint.to_bounded_expression()
            body = self._affine(expression, name)
            sides = self._sides(lower, upper, body.constant, name)
        return _Row(name, body, *sides, id(constraint) in self.planning_rows, self.balances.get(id(constraint), 0.0))

    def _bounds(self, variable: Any) -> tuple[Formula, Formula]:
        with self._reading(name := variable.name):
            if variable.fixed:
                return self._sides(pyo.value(variable), pyo.value(variable), {}, name)
            lower, upper = (self._bound(variable, side) for side in ("lower", "upper"))
            least, most = self._sides(lower, upper, {}, name)
            if varies(least) or varies(most) or least.get(ONE, 0.0) <= most.get(ONE, 0.0):
                return least, most
            if id(variable) in self.plan or id(variable) in self.used:
                ends = f"{least.get(ONE, 0.0):g} and {most.get(ONE, 0.0):g}"
                self._fault(name, f"has no value between its bounds, {ends}. Mend one.")
        return _FREE

    def _bound(self, variable: Any, side: str) -> Any:
        """An uncertain bound becomes a row if it is in the first stage, or competes with the domain's."""
        bound = getattr(variable, side)
        parts = bound.args if isinstance(bound, MaxExpression if side == "lower" else MinExpression) else [bound]
        if bound is None or (len(parts) == 1 and id(variable) not in self.plan):
            return bound
        certain = []
        for part in parts:
            if varies(self.translator.translate(part)):
                lower, upper = (part, None) if side == "lower" else (None, part)
                sides = self._sides(lower, upper, {}, variable.name)
                self.rows.append(_Row(f"{variable.name}.{side}", self._affine(variable, variable.name), *sides))
            else:
                certain.append(pyo.value(part))
                if is_expression(part):
                    self.calculated[id(part)] = Number(variable.name, part, self.translator.translate(part))
        return (max if side == "lower" else min)(certain, default=None)

    def _distinct(self, rows: Iterable[_Row]) -> list[_Row]:
        """A rule over periods repeats itself where nothing in it depends on the period."""
        distinct: dict[str, _Row] = {}
        for row in rows:
            content = (row.body, row.lower, row.upper, row.is_planning)
            # It then stands for the energy of all those periods.
            if (first := distinct.setdefault(key := repr(content), row)) is not row:
                distinct[key] = replace(first, energy=first.energy + row.energy)
        return list(distinct.values())

    def _sides(self, lower: Any, upper: Any, constant: Formula, name: str) -> tuple[Formula, Formula]:
        def side(bound: Any, infinite: float) -> Formula:
            if bound is None or pyo.value(bound, exception=False) == infinite:
                return {ONE: infinite}
            return add(self._number(bound, name), negated(constant))

        return side(lower, -np.inf), side(upper, np.inf)

    def _affine(self, expression: Any, name: str) -> _Affine:
        with self._reading(name):
            linear = generate_standard_repn(expression, compute_values=False, quadratic=False)
            if not linear.is_linear():
                self._fault(name, not_linear(linear.nonlinear_expr))
            affine = _Affine({}, {}, self._number(linear.constant, name))
            for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
                if formula := self._number(coefficient, name):
                    if id(variable) in self.plan:
                        affine.on_plan[self.plan[id(variable)]] = formula
                    else:
                        affine.on_operation[self._column(variable)] = formula
            return affine
        return _Affine({}, {}, {})

    def _number(self, expression: Any, name: str) -> Formula:
        formula = self.translator.translate(expression)
        if VARIABLE in formula:
            self._fault(name, not_linear(expression))
            return {}
        if not all(map(math.isfinite, formula.values())):
            raise ValueError("one of its numbers is missing or infinite. Check the data behind it.")
        if is_expression(expression):
            self.calculated[id(expression)] = Number(name, expression, formula)
        return formula

    def _column(self, variable: Any) -> int:
        # Pyomo's transformations leave variables where a walk through the blocks does not find them.
        if id(variable) not in self.operation:
            self.operation[id(variable)] = len(self.variables)
            self.variables.append(variable)
        self.used.add(id(variable))
        return self.operation[id(variable)]

    def _weights(self, affine: _Affine, nominal: Floats) -> Floats:
        weights = np.zeros(len(self.plan))
        weights[list(affine.on_plan)] = self._stack(affine.on_plan.values()) @ nominal
        return weights

    def _stack(self, formulas: Iterable[Formula]) -> Formulas:
        return stack(list(formulas), self.features.count)

    def _linear(self, affine: _Affine) -> Linear:
        return Linear(
            on_plan=self._stack(affine.on_plan.get(k, {}) for k in range(len(self.plan))),
            on_operation=self._stack(affine.on_operation.get(k, {}) for k in range(len(self.operation))),
            constant=self._stack([affine.constant]),
        )

    def _entries(self, rows: Iterable[Mapping[int, Formula]]) -> Entries:
        entries = [(r, column, value) for r, row in enumerate(rows) for column, value in row.items()]
        return Entries.sorted(
            np.array([row for row, _, _ in entries], dtype=int),
            np.array([column for _, column, _ in entries], dtype=int),
            self._stack(value for _, _, value in entries),
        )


def _summarised(alike: Sequence[str]) -> str:
    """A rule over 8,760 hours has one fault, not 8,760."""
    return alike[0] if len(alike) == 1 else f"{alike[0]} (and {len(alike) - 1:,} more like it)"
