"""What a distribution assumes, in a planner's words."""

from collections import defaultdict
from collections.abc import Sequence

from hedgeplan.models.pypsa.years import NETWORK
from hedgeplan.report.wording import series
from hedgeplan.uncertainty.distributions import Marginal
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty

_FAMILIES = {
    "uniform": "is equally likely anywhere in its range",
    "triangular": "is likeliest at its nominal value, and ever less likely towards the ends of its range",
    "normal": "follows a bell curve around its nominal value",
    "lognormal": "mostly stays near its nominal value, and seldom rises far above it",
}
_CATEGORIES = {NETWORK: "weather year"}


def assumption(uncertainty: Uncertainty, name: str) -> str:
    """Completes "In these futures, ..."."""
    distribution, clauses = uncertainty.distribution(name), []
    tabled = {name for table in distribution.tables for name in table.names}
    drawn: dict[Marginal | None, list[Parameter]] = defaultdict(list)
    for parameter in (parameter for parameter in uncertainty.numeric if parameter.name not in tabled):
        drawn[distribution.marginal(parameter.name, parameter.group)].append(parameter)

    choices = {p.name: list(map(str, p.outcomes().labels)) for p in uncertainty.categories}
    if len(distribution.tables) == 1 and tabled == {NETWORK}:
        clauses.append(f"the weather year is {series(list(map(str, distribution.tables[0].labels)), 'or')}")
    elif len(distribution.tables) > 1:
        clauses.append(f"{len(tabled):,} unknowns take their values from {len(distribution.tables):,} given tables")
    elif distribution.tables:
        clauses.append(f"only the {len(distribution.tables[0].probabilities):,} given scenarios occur")
    clauses += [
        f"the {_CATEGORIES.get(name, name)} is one of {series(labels)}"
        for name, labels in choices.items()
        if name not in tabled
    ]
    # The largest group goes last, and needs no names.
    for position, (marginal, parameters) in enumerate(sorted(drawn.items(), key=lambda item: len(item[1])), 1):
        subject = (
            _named(parameters, uncertainty) if position < len(drawn) else f"every {'other ' * bool(clauses)}unknown"
        )
        law = _FAMILIES[marginal.family] if marginal else "stays at its nominal value"
        clauses.append(f"{subject} {law}" + (f" (sigma {marginal.sigma:g})" if marginal and marginal.sigma else ""))
    together = " Some unknowns move together." if uncertainty.correlations and any(drawn) else ""
    return f"{'; '.join(clauses) or 'nothing varies'}.{together}"


def _named(parameters: Sequence[Parameter], uncertainty: Uncertainty) -> str:
    group = parameters[0].group
    if group and list(parameters) == [parameter for parameter in uncertainty.numeric if parameter.group == group]:
        return f"each {group.replace('_', ' ')}"
    return "each of " * (len(parameters) > 1) + series([parameter.name.replace("_", " ") for parameter in parameters])
