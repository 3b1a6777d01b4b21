"""Plans by name, and whether the first stage allows them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from hedgeplan.abridging import MOST_FAULTS, abridged
from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.progress import log

Plan: TypeAlias = Mapping[str, float]

_TOLERANCE = 1e-5
"""Plans are often saved with six digits."""


def named(first: FirstStage, x: Floats) -> dict[str, float]:
    return dict(zip(first.names, x.tolist(), strict=True))


def plan_vector(first: FirstStage, plan: Plan, source: object = "plan") -> Floats:
    """`source` names the plan in errors."""
    given = dict(zip(spelled(first, plan.keys(), source), (value for _, value in plan.items()), strict=True))
    faults = [f"the value of {name} is not a number. Give one." for name in given if not _is_number(given[name])]
    if missing := [name for name in first.names if name not in given]:
        others = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        faults.append(f"no value for {', '.join(missing[:5])}{others}. Give every variable one, if only 0.")
    if not faults:
        x = np.array([given[name] for name in first.names], dtype=float)
        faults += _outside(first.names, x, first.lower, first.upper, np.abs(x))
        sizes = abs(first.matrix) @ np.abs(x)
        faults += _outside(first.rows, first.matrix @ x, first.row_lower, first.row_upper, sizes, "the constraint ")
    if faults:
        raise InputError(*(f"{source}: {fault}" for fault in faults))
    for name, value, size in zip(first.names, x, first.unit_size, strict=True):
        if size and abs(value - size * round(value / size)) > _TOLERANCE * (1 + abs(value)):
            log.warning("%s: %s is %g, not a whole number of units of %g.", source, name, value, size)
    return first.cleaned(x)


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
    names: tuple[str, ...], values: Floats, lower: Floats, upper: Floats, sizes: Floats, what: str = ""
) -> list[str]:
    slack = _TOLERANCE * (1 + np.nan_to_num(sizes, posinf=0.0))
    inside = np.isfinite(values) & (values >= lower - slack) & (values <= upper + slack)
    return [
        f"{what}{names[k]} is {values[k]:g}, outside {lower[k]:g} to {upper[k]:g}. "
        "Change the plan, or use the settings that it was made with."
        for k in np.flatnonzero(~inside)
    ]
