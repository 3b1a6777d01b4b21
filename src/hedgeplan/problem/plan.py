"""Plans by name, and whether the first stage allows them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from hedgeplan.abridgement import MOST_FAULTS, abridged, listed
from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import FirstStage, TwoStageProblem

Plan: TypeAlias = Mapping[str, float]

_SIX_DIGITS = 5e-6
_MOST_ROUNDING = 1e-2
_TOLERANCE = 1e-4
"""Of a scaled unit."""
_MEND = "Change the plan, or use the settings that it was made with."


def named(first: FirstStage, x: Floats) -> dict[str, float]:
    return dict(zip(first.names, x.tolist(), strict=True))


def rounding_of(x: Floats) -> Floats:
    """How far each value may have moved when the plan was saved: with six digits, or with three or more decimals."""
    decimals = next((count for count in range(10) if np.allclose(np.round(x, count), x, rtol=1e-13, atol=0)), 0)
    half = 0.5 * 10.0**-decimals if decimals >= 3 else 0.0
    return np.maximum(_SIX_DIGITS * np.abs(x), np.minimum(half, _MOST_ROUNDING * np.abs(x)))


def plan_vector(problem: TwoStageProblem, plan: Plan, source: object = "plan") -> Floats:
    """`source` names the plan in errors."""
    first = problem.first_stage
    given = dict(zip(spelled(first, plan.keys(), source), (value for _, value in plan.items()), strict=True))
    faults = [f"the value of {name} is not a number. Give one." for name in given if not _is_number(given[name])]
    if missing := [name for name in first.names if name not in given]:
        faults.append(f"no value for {listed(missing, 5)}. Give every variable one, if only 0.")
    x = np.zeros(0) if faults else np.array([given[name] for name in first.names], dtype=float)
    faults += [f"the value of {first.names[j]} is {x[j]}. Give a finite one." for j in np.flatnonzero(~np.isfinite(x))]
    if not faults:
        units, rounding, whole = scale(problem), 2 * rounding_of(x), first.rounded(x)
        is_whole = np.abs(x - whole) <= rounding + 2 * _SIX_DIGITS * first.unit_size
        x = np.where(is_whole, whole, x)
        faults += [
            f"{first.names[j]} is {x[j]:g}, but it is built in whole units of {first.unit_size[j]:g}. {_MEND}"
            for j in np.flatnonzero(~is_whole)
        ]
        faults += _outside(first.names, x, first.lower, first.upper, rounding + _TOLERANCE * units.plan_unit)
        slack = abs(first.matrix) @ rounding + _TOLERANCE * units.row_unit
        faults += _outside(first.rows, first.matrix @ x, first.row_lower, first.row_upper, slack, "the constraint ")
    if faults:
        raise InputError(*(f"{source}: {fault}" for fault in faults))
    return np.where(first.unit_size > 0, x, np.clip(x, first.lower, first.upper))


def spelled(first: FirstStage, names: Iterable[object], source: object) -> list[str]:
    """As the model spells them. Letter case counts only where it tells two of the model's variables apart."""
    exact, folded = set(first.names), Counter(name.casefold() for name in first.names)
    known = {name.casefold(): name for name in first.names if folded[name.casefold()] == 1}
    given = [str(name) for name in names]
    found = [name if name in exact else known.get(name.strip().casefold(), name) for name in given]
    if unknown := [name for name in found if name not in exact]:
        faults = [f"{source}: unknown variable '{n}'. {suggestion(n, first.names)}" for n in unknown[:MOST_FAULTS]]
        raise InputError(*abridged(faults, len(unknown)))
    if repeated := [name for name, count in Counter(found).items() if count > 1]:
        spellings = dict.fromkeys(name for name, meant in zip(given, found, strict=True) if meant == repeated[0])
        raise InputError(f"{source}: {repeated[0]} appears twice, as {' and '.join(spellings)}. Remove one.")
    return found


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _outside(
    names: tuple[str, ...], values: Floats, lower: Floats, upper: Floats, slack: Floats, what: str = ""
) -> list[str]:
    inside = (values >= lower - slack) & (values <= upper + slack)
    return [
        f"{what}{names[k]} is {values[k]:g}, outside {lower[k]:g} to {upper[k]:g}. {_MEND}"
        for k in np.flatnonzero(~inside)
    ]
