"""Holding some first-stage variables at values, or within bounds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hedgeplan.errors import InputError
from hedgeplan.problem.plan import spelled
from hedgeplan.problem.two_stage import TwoStageProblem

Limits: TypeAlias = Mapping[str, tuple[float, float]]

_SIX_DIGITS = 1e-5


def held(problem: TwoStageProblem, limits: Limits, source: object) -> TwoStageProblem:
    """The model's own bounds still hold. `source` names the limits in errors."""
    first, faults = problem.first_stage, []
    lower, upper, position = first.lower.copy(), first.upper.copy(), {name: j for j, name in enumerate(first.names)}
    for name, (low, high) in zip(spelled(first, limits, source), limits.values(), strict=True):
        j = position[name]
        try:
            lower[j], upper[j] = _within(low, high, lower[j], upper[j], first.unit_size[j])
        except ValueError as error:
            faults.append(f"{source}: {name} cannot be {_wanted(low, high)}, since {error}.")
    if faults:
        raise InputError(*faults)
    return replace(problem, first_stage=replace(first, lower=lower, upper=upper))


def _within(low: float, high: float, lower: float, upper: float, unit: float) -> tuple[float, float]:
    """A value that misses a bound or a whole unit only by its rounding meets it."""
    if low > high:
        raise ValueError("its min is above its max. Swap them")
    if low > upper + _SIX_DIGITS * abs(upper) or high < lower - _SIX_DIGITS * abs(lower):
        raise ValueError(f"the model allows only {lower:g} to {upper:g}. Change the value, or the model's bounds")
    low, high = np.clip([low, high], lower, upper)
    if not unit:
        return low, high
    fewest, most = _count(low / unit, np.ceil), _count(high / unit, np.floor)
    if fewest > most:
        nearest = " or ".join(f"{count * unit:g}" for count in (most, fewest) if lower <= count * unit <= upper)
        raise ValueError(f"it is built in whole units of {unit:g}. Choose {nearest or 'another size of unit'}")
    return fewest * unit, most * unit


def _count(units: float, rounded: np.ufunc) -> float:
    return np.round(units) if np.isclose(units, np.round(units), _SIX_DIGITS, 1e-9) else rounded(units)


def _wanted(low: float, high: float) -> str:
    if low == high:
        return f"{low:g}"
    if np.isinf(low) or np.isinf(high):
        return f"at most {high:g}" if np.isinf(low) else f"at least {low:g}"
    return f"from {low:g} to {high:g}"
