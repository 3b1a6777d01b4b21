"""The Swiss case's uncertainty, lent to a case that has none, and an account of all that was lent."""

import math
from pathlib import Path

from hedgeplan.models.energyscope.ampl.tables import Entry, table_of
from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.multipliers import nominal_sizes
from hedgeplan.places import BUNDLE, CASES
from hedgeplan.tables.linked import Stored

SWISS_CASE = BUNDLE / CASES / "switzerland"


def uncertainty_tables(path: Path, case: Case, swiss: Case) -> Stored:
    """For the parameters that `case` has. Their scales follow its nominal values."""
    sizes, swiss_sizes = nominal_sizes(case), nominal_sizes(swiss)
    parameters = [p for p in swiss.uncertainty.parameters if p.name in sizes]
    known = {name.casefold() for p in parameters for name in (p.name, p.group)}
    ranges: list[Entry] = []
    for p in parameters:
        size = sizes[p.name]
        scale = p.scale if not size or math.isclose(size, swiss_sizes[p.name]) else float(f"{size:.6g}")
        limits = {"stage": p.stage, "low": p.low, "high": p.high, "scale": scale}
        ranges.append((0, {"parameter": p.name, "group": p.group, "screened": "yes" if p.screened else "no", **limits}))
    marginals: list[Entry] = [
        (0, {"distribution": name, "applies_to": target, "family": marginal.family, "sigma": marginal.sigma or ""})
        for name, distribution in swiss.uncertainty.distributions.items()
        for target, marginal in {"": distribution.default, **distribution.overrides}.items()
        if marginal and (not target or target.casefold() in known)
    ]
    pairs: list[Entry] = [
        (0, {"parameter": pair.one, "other": pair.other, "rank": pair.rank})
        for pair in swiss.uncertainty.correlations
        if {pair.one.casefold(), pair.other.casefold()} <= known
    ]
    entries = {"uncertainty": ranges, "distributions": marginals, "correlations": pairs}
    return {name: table_of(name, rows, path) for name, rows in entries.items() if rows}


def additions(case: Case) -> str:
    linked = [name for (name, _), link in case.storage.items() if link.charged_from or link.grows_with]
    lists = {
        f"a reinforcement of {{}} at {case.settings.grid_reinforcement:g}": case.with_role("grid"),
        "the roles of {}": [name for name, technology in case.technologies.items() if technology.role],
        "side constraints on {}": [*linked, *(i for limit in case.constraints.values() for i in limit.coefficients)],
    }
    added = [text.format(", ".join(dict.fromkeys(names))) for text, names in lists.items() if names]
    return "; ".join([*added, f"the uncertainty of {len(case.uncertainty.parameters)} of its parameters"])
