"""The check of compiled numbers against Pyomo's own, away from the nominal values of the parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import SumExpression, is_fixed

from hedgeplan.arrays import Floats
from hedgeplan.models.pyomo.formulas import is_expression, not_linear, summands
from hedgeplan.problem.formulas import Features, Formula, stack
from hedgeplan.uncertainty.parameters import Uncertainty

_ROUNDING = 1e-10
"""The relative error that each step of a calculation may add."""
_NO_VALUE = (ArithmeticError, RecursionError, TypeError, ValueError)


class Number(NamedTuple):
    """A coefficient, side, bound or constant of the component called `owner`."""

    owner: str
    expression: Any
    formula: Formula


def disagreements(
    numbers: Sequence[Number], features: Features, uncertainty: Uncertainty, parameters: Mapping[str, Any]
) -> list[tuple[str, str]]:
    """Each owner with its fault. Numbers are compared one by one, so that a large one cannot hide a small one."""
    point = _second_point(uncertainty)
    compiled = stack([number.formula for number in numbers], features.count) @ features.at(point[None, :])[:, 0]
    with _set_to([parameters[name] for name in uncertainty.names], point), np.errstate(all="ignore"):
        faults = [_fault(number.expression, value) for number, value in zip(numbers, compiled.tolist(), strict=True)]
    return [(number.owner, fault) for number, fault in zip(numbers, faults, strict=True) if fault]


def _second_point(uncertainty: Uncertainty) -> Floats:
    """Each parameter moves its own share of the way to the far end of its range, so that no differences cancel."""
    nominal = uncertainty.nominal
    span = np.array([max(p.high - p.nominal, p.low - p.nominal, key=abs) for p in uncertainty.parameters])
    # A table of scenarios may also move a parameter that has no range.
    span = np.where(np.isfinite(span) & (span != 0), span, np.where(nominal != 0, nominal, 1.0))
    return nominal + np.random.default_rng(0).uniform(0.3, 0.9, len(nominal)) * span


@contextmanager
def _set_to(parameters: Sequence[Any], values: Floats) -> Iterator[None]:
    """Not by `set_value`, which would refuse a point between the values of a `Param` of whole numbers."""
    before = [parameter._value for parameter in parameters]
    try:
        for parameter, value in zip(parameters, values.tolist(), strict=True):
            parameter._value = value
        yield
    finally:
        for parameter, value in zip(parameters, before, strict=True):
            parameter._value = value


def _fault(expression: Any, compiled: float) -> str | None:
    try:
        if expression.is_potentially_variable() and not is_fixed(expression):
            return not_linear(expression)
        expected = _value(expression)
        error = abs(compiled - expected)
        if not math.isfinite(expected) or error <= _ROUNDING * abs(expected) or error <= _rounding_error(expression):
            return None
    except _NO_VALUE:  # A scenario in which a number has no value is refused by name, if it ever comes.
        return None
    return (
        f"holds a term that compiles only at the nominal values: at others, Pyomo gives {expected:.10g} where "
        f"hedgeplan has {compiled:.10g}. Write it from the Param itself, with + - * / **, exp, log, sqrt or abs."
    )


def _value(expression: Any) -> float:
    return float(pyo.value(expression, exception=False))


def _rounding_error(expression: Any) -> float:
    """How far two orders of calculation may differ. Where terms cancel, that is large beside the result."""
    if not is_expression(expression):
        return _ROUNDING * abs(_value(expression))
    if isinstance(expression, SumExpression) or expression.is_named_expression_type():
        terms = summands(expression) if isinstance(expression, SumExpression) else expression.args
        return sum(map(_rounding_error, terms))
    result = _value(expression)
    if not any(map(is_expression, expression.args)):
        return _ROUNDING * abs(result)
    operands = [_value(operand) for operand in expression.args]
    error, previous = _ROUNDING * abs(result), result
    for position, operand in enumerate(expression.args):
        operands[position] += _rounding_error(operand)
        moved = _value(expression.create_node_with_local_data(tuple(operands)))
        error, previous = error + abs(moved - previous), moved
    return error
