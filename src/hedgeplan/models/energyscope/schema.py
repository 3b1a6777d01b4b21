"""The tables of a case: their columns, units and limits, and which columns refer to other tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hedgeplan.tables.typed import REQUIRED, Column
from hedgeplan.uncertainty.distributions import FAMILIES

_LARGEST = 1e12
"""In the units of these tables, a larger number is a slip."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    key: Sequence[str]
    references: Mapping[str, str] = field(default_factory=dict)
    """For a column, the kind of name that it must hold."""
    optional: bool = False


def _text(name: str, default: Any = REQUIRED, choices: Sequence[str] = ()) -> Column:
    return Column(name, "text", default, choices=choices)


def _amount(name: str, unit: str = "", default: Any = REQUIRED) -> Column:
    return Column(name, "number", default, unit, at_least=0, at_most=_LARGEST)


def _positive(name: str, unit: str = "", default: Any = REQUIRED) -> Column:
    return Column(name, "number", default, unit, positive=True, at_most=_LARGEST)


def _signed(name: str, unit: str = "", default: Any = REQUIRED) -> Column:
    return Column(name, "number", default, unit, at_least=-_LARGEST, at_most=_LARGEST)


def _fraction(name: str, default: Any = REQUIRED) -> Column:
    return Column(name, "number", default, at_least=0, at_most=1)


def _limit(name: str, unit: str) -> Column:
    return Column(name, "number", math.inf, unit, at_least=0, may_be_infinite=True)


CAPACITY_UNITS = {"gwh/y": "GW", "mpkm/y": "Mpkm/h", "mtkm/y": "Mtkm/h"}
"""For each unit of demand, that of the capacity which serves it."""

SETTINGS = {
    column.name: column
    for column in (
        _text("currency", "MCHF"),
        Column("discount_rate", "number", at_least=0, at_most=1),
        Column("excluded", "names", ()),
        _amount("integer_from", "GW", 0.1),
        Column("emissions_cap", "number", None, "ktCO2eq/y"),
        _positive("shortage_penalty", "*/GWh", 10.0),
        _amount("grid_reinforcement", "*", 0.0),
        Column("imports", "names", ()),
    )
}

TABLES = {
    "settings": Table(
        [
            _text("setting", choices=list(SETTINGS)),
            _text("value", ""),
            Column("unit", "free text", ""),
            Column("meaning", "free text", ""),
        ],
        key=["setting"],
    ),
    "periods": Table([_text("period"), _positive("duration", "h")], key=["period"]),
    "layers": Table(
        [
            _text("layer"),
            _text("category", ""),
            _text("operation", "flexible", ["flexible", "constant", "follows_demand"]),
            Column("sheddable", "yes/no", False),
            _fraction("loss", 0.0),
            _amount("peak_factor", default=0.0),
            _text("network", ""),
        ],
        key=["layer"],
        references={"network": "technology", "category": "category"},
    ),
    "shares": Table(
        [_text("share"), _text("layer"), _fraction("min", 0.0), _fraction("max", 1.0)],
        key=["share"],
        references={"layer": "layer"},
        optional=True,
    ),
    "end_uses": Table([_text("end_use"), _text("category")], ["end_use"], {"category": "category"}),
    "demands": Table(
        [_text("end_use"), _text("sector"), _amount("demand"), _text("unit", "gwh/y", list(CAPACITY_UNITS))],
        key=["end_use", "sector"],
        references={"end_use": "end_use"},
    ),
    "profiles": Table(
        [_text("end_use"), _text("period"), _fraction("share")],
        key=["end_use", "period"],
        references={"end_use": "end_use", "period": "period"},
        optional=True,
    ),
    "resources": Table(
        [
            _text("resource"),
            _signed("price", "*/GWh"),
            _limit("availability", "GWh/y"),
            _signed("emissions", "ktCO2eq/GWh", 0.0),
            _text("price_varies_with", ""),
        ],
        key=["resource"],
        references={"price_varies_with": "resource"},
    ),
    "prices": Table(
        [_text("resource"), _text("period"), _signed("price", "*/GWh")],
        key=["resource", "period"],
        references={"resource": "resource", "period": "period"},
        optional=True,
    ),
    "technologies": Table(
        [
            _text("technology"),
            _text("layer", ""),
            _text("role", "", ["intermittent", "solar", "grid", "efficiency"]),
            _amount("investment_cost", "*/GW"),
            _amount("maintenance_cost", "*/GW/y"),
            Column("lifetime", "number", unit="y", positive=True, at_most=1000),
            _amount("min_capacity", "GW", 0.0),
            _limit("max_capacity", "GW"),
            _amount("unit_size", "GW", 0.0),
            _fraction("yearly_capacity_factor", 1.0),
            _fraction("min_share", 0.0),
            _fraction("max_share", 1.0),
            _amount("construction_emissions", "ktCO2eq/GW", 0.0),
            _text("capacity_factor_varies_with", ""),
        ],
        key=["technology"],
        references={"layer": "layer", "capacity_factor_varies_with": "technology"},
    ),
    "flows": Table(
        [_text("name"), _text("layer"), _signed("flow")],
        key=["name", "layer"],
        references={"name": "resource or technology", "layer": "layer"},
    ),
    "capacity_factors": Table(
        [_text("technology"), _text("period"), _fraction("capacity_factor")],
        key=["technology", "period"],
        references={"technology": "technology", "period": "period"},
        optional=True,
    ),
    "storage": Table(
        [
            _text("technology"),
            _text("layer"),
            _fraction("charge_efficiency"),
            _fraction("discharge_efficiency"),
            Column("charged_from", "names", ()),
            _text("grows_with", ""),
        ],
        key=["technology", "layer"],
        references={
            "technology": "technology",
            "layer": "layer",
            "charged_from": "technology",
            "grows_with": "technology",
        },
        optional=True,
    ),
    "constraints": Table(
        [
            _text("constraint"),
            _text("technology"),
            _signed("coefficient"),
            Column("min", "number", -math.inf, may_be_infinite=True),
            Column("max", "number", math.inf, may_be_infinite=True),
        ],
        key=["constraint", "technology"],
        references={"technology": "technology", "constraint": "constraint"},
        optional=True,
    ),
    "targets": Table(
        [_text("target"), _text("technology"), _text("layer", "")],
        key=["target", "technology"],
        references={"technology": "technology", "layer": "layer", "target": "target"},
        optional=True,
    ),
    "uncertainty": Table(
        [
            _text("parameter"),
            _text("group", ""),
            Column("stage", "number", 0, at_least=1, at_most=2),
            _amount("low"),
            _amount("high"),
            _positive("scale", default=1.0),
            Column("screened", "yes/no", True),
        ],
        key=["parameter"],
        optional=True,
    ),
    "distributions": Table(
        [
            _text("distribution"),
            _text("applies_to", ""),
            _text("family", choices=FAMILIES),
            _positive("sigma", default=None),
        ],
        key=["distribution", "applies_to"],
        optional=True,
    ),
    "correlations": Table(
        [_text("parameter"), _text("other"), Column("rank", "number", at_least=-1, at_most=1)],
        key=["parameter", "other"],
        optional=True,
    ),
}

UNCERTAINTY_TABLES = ("uncertainty", "distributions", "correlations")
"""All that sampling reads, so an edit to any other table keeps the scenarios."""

DEFINITIONS = {
    "period": [("periods", "period")],
    "layer": [("layers", "layer")],
    "category": [("layers", "category")],
    "end_use": [("end_uses", "end_use")],
    "resource": [("resources", "resource")],
    "technology": [("technologies", "technology")],
    "resource or technology": [("resources", "resource"), ("technologies", "technology")],
    "constraint": [("constraints", "constraint")],
    "target": [("targets", "target")],
}
"""For each kind of name, the tables and columns that introduce it."""
