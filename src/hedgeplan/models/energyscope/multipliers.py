"""Which quantities of a case can be uncertain, and the tables that say how much."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from hedgeplan.errors import suggestion
from hedgeplan.models.energyscope.case import Case
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Row
from hedgeplan.uncertainty.correlation import Correlation, check_consistent
from hedgeplan.uncertainty.distributions import Distribution, Marginal
from hedgeplan.uncertainty.parameters import NAME_PATTERN, Parameter, Uncertainty

QUANTITIES: dict[str, tuple[int, Literal["low", "high"]]] = {
    "discount_rate": (1, "high"),
    "investment_cost": (1, "high"),
    "maintenance_cost": (1, "high"),
    "lifetime": (1, "low"),
    "price": (2, "high"),
    "efficiency": (2, "low"),
    "power_output": (2, "low"),
    "demand": (2, "high"),
    "capacity_factor": (2, "low"),
}
"""The stage of each, and its adverse end."""

_DIVISORS = ("discount_rate", "lifetime", "efficiency")


def possible_parameters(case: Case, whatever_the_flows: bool = False) -> Iterator[str]:
    yield "discount_rate"
    flows_of = _flows_by_unit(case)
    for name, technology in case.technologies.items():
        yield from (f"{quantity}.{name}" for quantity in ("investment_cost", "maintenance_cost", "lifetime"))
        flows = flows_of.get(name, {})
        if whatever_the_flows or any(flow < 0 for flow in flows.values()):
            yield f"efficiency.{name}"
        by_products = [layer for layer, flow in flows.items() if flow > 0 and layer != technology.layer]
        if whatever_the_flows or (technology.layer and by_products):
            yield f"power_output.{name}"
        if (whatever_the_flows or flows) and not technology.capacity_factor_varies_with:
            yield f"capacity_factor.{name}"
    yield from (f"price.{name}" for name, r in case.resources.items() if not r.price_varies_with)
    yield from (f"demand.{end_use}.{sector}" for end_use, sector in case.demands)


def nominal_sizes(case: Case) -> dict[str, float]:
    """For each possible parameter, the size of what it multiplies."""
    sizes = {"discount_rate": case.settings.discount_rate}
    flows_of = _flows_by_unit(case)

    def mean(values: Mapping[tuple[str, str], float], name: str, default: float) -> float:
        return sum(values.get((name, t), default) * hours for t, hours in case.hours.items()) / case.year

    for name, technology in case.technologies.items():
        flows = flows_of.get(name, {})
        sizes |= {f"{q}.{name}": getattr(technology, q) for q in ("investment_cost", "maintenance_cost", "lifetime")}
        sizes[f"efficiency.{name}"] = -sum(flow for flow in flows.values() if flow < 0)
        sizes[f"power_output.{name}"] = sum(flow for k, flow in flows.items() if flow > 0 and k != technology.layer)
        sizes[f"capacity_factor.{name}"] = mean(case.capacity_factors, name, 1.0)
    sizes |= {f"price.{name}": abs(mean(case.prices, name, r.price)) for name, r in case.resources.items()}
    sizes |= {f"demand.{end_use}.{sector}": demand for (end_use, sector), demand in case.demands.items()}
    return {name: sizes[name] for name in possible_parameters(case)}


def uncertainty_of(tables: Mapping[str, Sequence[Row]], faults: Faults) -> Uncertainty:
    ranges = tables.get("uncertainty", [])
    are_named = "uncertainty" in tables and all(None not in (row["parameter"], row["group"]) for row in ranges)
    names = [row["parameter"] for row in ranges] if are_named else None
    groups = [row["group"] for row in ranges if row["group"]]
    parameters = tuple(filter(None, (_parameter(row, faults) for row in ranges)))
    distributions = _distributions(tables.get("distributions", []), None if names is None else names + groups, faults)
    correlations = () if names is None else _correlations(tables.get("correlations", []), names, faults)
    return Uncertainty(parameters, distributions, tuple(distributions) or ("uniform",), correlations)


def _flows_by_unit(case: Case) -> dict[str, dict[str, float]]:
    flows: dict[str, dict[str, float]] = {}
    for (unit, layer), flow in case.flows.items():
        flows.setdefault(unit, {})[layer] = flow
    return flows


def _distributions(rows: Sequence[Row], known: Sequence[str] | None, faults: Faults) -> dict[str, Distribution]:
    chosen: dict[str, dict[str, Marginal]] = {}
    for row in rows:
        name, family = row["distribution"], row["family"]
        if row["applies_to"] and known is not None:
            faults.known_name(row["applies_to"], known, "parameter or group", row.place("applies_to"))
        if name and not re.fullmatch(NAME_PATTERN, name):
            faults.add(row.place("distribution"), "results are named after it. Use only A to Z, digits, _, . and -.")
        if row["sigma"] and family in ("uniform", "triangular"):
            faults.add(row.place("sigma"), f"the family {family} has no sigma. Remove it, or choose another family.")
        if name and family:
            chosen.setdefault(name.casefold(), {})[row["applies_to"]] = Marginal(family, row["sigma"])
    return {name: Distribution(by_target.pop("", Marginal()), by_target) for name, by_target in chosen.items()}


def _correlations(rows: Sequence[Row], known: Sequence[str], faults: Faults) -> tuple[Correlation, ...]:
    lines: dict[frozenset[str], int] = {}
    pairs = []
    for row in rows:
        one, other = (
            row[column] and faults.known_name(row[column], known, "parameter", row.place(column))
            for column in ("parameter", "other")
        )
        if not one or not other or row["rank"] is None:
            continue
        if one == other:
            faults.add(row.place("other"), f"{one} is named twice. Name two different parameters.")
        elif (first := lines.setdefault(frozenset((one, other)), row.line)) != row.line:
            faults.add(row.place("parameter"), f"this pair is already on {row.origin.row(first)}. Remove one.")
        else:
            pairs.append(Correlation(one, other, row["rank"]))
    if pairs and len(pairs) == len(rows):
        with faults.collecting():
            check_consistent(pairs, rows[0].origin)
    return tuple(pairs)


def _parameter(row: Row, faults: Faults) -> Parameter | None:
    if None in (row["parameter"], row["low"], row["high"]):
        return None
    quantity = row["parameter"].partition(".")[0].casefold()
    if quantity not in QUANTITIES:
        faults.add(row.place("parameter"), f"'{quantity}' cannot be uncertain. {suggestion(quantity, QUANTITIES)}")
        row.cells["parameter"] = None
        return None
    stage, adverse = QUANTITIES[quantity]
    low, high = row["low"], row["high"]
    if low > high:
        faults.add(row.place("low"), f"low ({low:g}) is above high ({high:g}). Swap them.")
    elif not low <= 1 <= high:
        faults.add(row.place("low"), f"{low:g} to {high:g} leaves out 1. Give multipliers of the nominal value.")
    elif low == 0 and quantity in _DIVISORS:
        faults.add(row.place("low"), f"the model divides by {quantity}, so low must be above 0.")
    if row["stage"] not in (0, None, stage):
        faults.add(row.place("stage"), f"{quantity} belongs to stage {stage}. Write that, or leave it empty.")
    return Parameter(
        row["parameter"],
        low,
        high,
        stage=stage,
        group=row["group"],
        scale=row["scale"],
        adverse=adverse,
        screened=row["screened"],
        divides=quantity == "efficiency",
    )
