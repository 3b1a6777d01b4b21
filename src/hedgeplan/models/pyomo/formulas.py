"""Translation of Pyomo expressions in mutable parameters to formulas."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr as nodes

from hedgeplan.errors import InputError
from hedgeplan.problem.formulas import HOLD, ONE, OPERATORS, Formula, Terms

_LONGEST_FAULT = 240

VARIABLE = -1
"""Stands in for the feature of a term that holds a variable.

Pyomo calls `(p * y) ** 2` a constant while p is 0. The coefficient is NaN, so only a certain factor of 0 removes it.
"""


def held(expression: Any) -> Any:
    """The same number, marked to stay at its nominal value where a method needs affine constraints."""
    if not hasattr(expression, "is_expression_type"):
        return expression
    return nodes.NPV_UnaryFunctionExpression((expression,), HOLD, lambda value: value)


class FormulaTranslator:
    """Keeps what is linear in the formula, and makes one feature of each distinct nonlinear term."""

    def __init__(self, parameters: Sequence[Any]) -> None:
        self._positions = {id(parameter): 1 + k for k, parameter in enumerate(parameters)}
        self.terms = Terms(len(parameters))
        # By identity; holding on to the expression keeps its identity from being reused.
        self._seen: dict[int, tuple[Any, Formula]] = {}

    def translate(self, expression: Any) -> Formula:
        if id(expression) not in self._seen:
            self._seen[id(expression)] = expression, self._translate(expression)
        return self._seen[id(expression)][1]

    def _translate(self, expression: Any) -> Formula:
        if id(expression) in self._positions:
            return {self._positions[id(expression)]: 1.0}
        if not is_expression(expression):
            if not getattr(expression, "fixed", True):
                return {VARIABLE: math.nan}
            return _scaled({ONE: 1.0}, float(pyo.value(expression)))
        if isinstance(expression, nodes.SumExpression):
            return add(*map(self.translate, summands(expression)))
        operands = [self.translate(argument) for argument in expression.args]
        if expression.is_named_expression_type():
            return add(*operands)
        if isinstance(expression, nodes.NegationExpression):
            return negated(operands[0])
        if isinstance(expression, nodes.ProductExpression):
            return self._product(*operands)
        if isinstance(expression, nodes.DivisionExpression):
            return self._product(operands[0], self._term("divide", {ONE: 1.0}, operands[1]))
        if isinstance(expression, nodes.PowExpression):
            return self._term("power", *operands)
        if isinstance(expression, nodes.UnaryFunctionExpression) and expression.getname() in OPERATORS:
            return self._term(expression.getname(), operands[0], {})
        if all(operand.keys() <= {ONE, VARIABLE} for operand in operands):
            return _scaled({ONE: 1.0}, float(pyo.value(expression)))
        raise InputError(
            f"Uncertain parameters cannot pass through '{expression.getname()}', in {expression}. "
            "Use + - * / **, exp, log, sqrt or abs."
        )

    def _product(self, left: Formula, right: Formula) -> Formula:
        if not varies(left):
            return _scaled(right, left.get(ONE, 0.0))
        if not varies(right):
            return _scaled(left, right.get(ONE, 0.0))
        # With constant factors taken out, products that differ only by one share a feature.
        factors = [operand[min(operand)] for operand in (left, right)]
        term = self._term("multiply", _scaled(left, 1 / factors[0]), _scaled(right, 1 / factors[1]))
        return _scaled(term, factors[0] * factors[1])

    def _term(self, operator: str, left: Formula, right: Formula) -> Formula:
        if VARIABLE in left or VARIABLE in right:
            return {VARIABLE: math.nan}
        if not varies(left) and not varies(right):
            value = OPERATORS[operator](np.array(left.get(ONE, 0.0)), np.array(right.get(ONE, 0.0)))
            return _scaled({ONE: 1.0}, float(value))
        return {self.terms.position(operator, left, right): 1.0}


def is_expression(subject: Any) -> bool:
    return hasattr(subject, "is_expression_type") and subject.is_expression_type()


def not_linear(expression: Any) -> str:
    return f"is not linear in the variables: {shortened(expression)}"


def shortened(subject: object) -> str:
    text = " ".join(str(subject).split())
    return text if len(text) <= _LONGEST_FAULT else f"{text[:_LONGEST_FAULT]} ..."


def varies(formula: Formula) -> bool:
    return any(feature != ONE for feature in formula)


def add(*formulas: Formula) -> Formula:
    total: dict[int, float] = {}
    for formula in formulas:
        for feature, value in formula.items():
            total[feature] = total.get(feature, 0.0) + value
    return {feature: value for feature, value in total.items() if value}


def negated(formula: Formula) -> Formula:
    return _scaled(formula, -1.0)


def summands(total: Any) -> Iterator[Any]:
    """Pyomo nests a sum of parameters pair by pair, and a year of hours is too deep for recursion."""
    waiting = [total]
    while waiting:
        if isinstance(term := waiting.pop(), nodes.SumExpression):
            waiting += reversed(term.args)
        else:
            yield term


def _scaled(formula: Formula, factor: float) -> Formula:
    return {feature: factor * value for feature, value in formula.items()} if factor else {}
