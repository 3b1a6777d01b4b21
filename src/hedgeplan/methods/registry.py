"""The list of methods."""

from hedgeplan.methods import (
    cvar,
    deterministic,
    expected,
    margin,
    min_max,
    optimistic,
    regret,
    robust,
    wait_and_see,
    wasserstein,
    worst_case,
)
from hedgeplan.methods.base import Method

_LISTED: list[Method] = [
    deterministic.Deterministic(),
    wait_and_see.WaitAndSee(),
    expected.Expected(),
    margin.Margin(),
    wasserstein.Wasserstein(),
    cvar.Cvar(),
    min_max.MinMax(),
    regret.Regret(),
    optimistic.Optimistic(),
    robust.Robust(),
    worst_case.WorstCase(),
]
METHODS = {method.name: method for method in _LISTED}
