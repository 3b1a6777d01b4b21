"""The tables of a case: their columns, units and limits, and which columns refer to other tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, get_args

from hedgeplan.tables.linked import Table
from hedgeplan.tables.typed import REQUIRED, Column
from hedgeplan.uncertainty.distributions import FAMILIES

_LARGEST = 1e12
"""In the units of these tables, a larger number is a slip."""
CAPACITY_UNITS = {"gwh/y": "GW", "mpkm/y": "Mpkm/h", "mtkm/y": "Mtkm/h"}
"""For each unit of demand, that of the capacity which serves it."""


def _text(default: Any = REQUIRED, choices: Sequence[str] = ()) -> Column:
    return Column("", "text", default, choices=choices)


def _name_of(kind: str, default: Any = REQUIRED) -> Column:
    return Column(kind, "text", default, refers_to=kind)


def _names_of(kind: str) -> Column:
    return Column("", "names", (), refers_to=kind)


def _amount(unit: str = "", default: Any = REQUIRED) -> Column:
    return Column("", "number", default, unit, at_least=0, at_most=_LARGEST)


def _positive(unit: str = "", default: Any = REQUIRED) -> Column:
    return Column("", "number", default, unit, positive=True, at_most=_LARGEST)


def _signed(unit: str = "", default: Any = REQUIRED) -> Column:
    return Column("", "number", default, unit, at_least=-_LARGEST, at_most=_LARGEST)


def _fraction(default: Any = REQUIRED) -> Column:
    return Column("", "number", default, at_least=0, at_most=1)


def _limit(unit: str) -> Column:
    return Column("", "number", math.inf, unit, at_least=0, may_be_infinite=True)


def _named(**columns: Column) -> list[Column]:
    return [replace(column, name=name) for name, column in columns.items()]


def _columns_of(record: Any) -> list[Column]:
    """A record's fields are the columns of its table, after the key."""
    return _named(**{field.name: get_args(field.type)[1] for field in fields(record)})


@dataclass(frozen=True)
class Settings:
    currency: Annotated[str, _text("MCHF")]
    discount_rate: Annotated[float, _fraction()]
    excluded: Annotated[tuple[str, ...], _names_of("technology")]
    integer_from: Annotated[float, _amount("GW", 0.1)]
    emissions_cap: Annotated[float | None, Column("", "number", None, "ktCO2eq/y")]
    shortage_penalty: Annotated[float, _positive("*/GWh", 10.0)]
    grid_reinforcement: Annotated[float, _amount("*", 0.0)]
    imports: Annotated[tuple[str, ...], _names_of("resource")]


@dataclass(frozen=True)
class Layer:
    category: Annotated[str, _name_of("category", "")]
    operation: Annotated[str, _text("flexible", ["flexible", "constant", "follows_demand"])]
    sheddable: Annotated[bool, Column("", "yes/no", False)]
    loss: Annotated[float, _fraction(0.0)]
    peak_factor: Annotated[float, _amount(default=0.0)]
    network: Annotated[str, _name_of("technology", "")]


@dataclass(frozen=True)
class Share:
    layer: Annotated[str, _name_of("layer")]
    min: Annotated[float, _fraction(0.0)]
    max: Annotated[float, _fraction(1.0)]


@dataclass(frozen=True)
class Resource:
    price: Annotated[float, _signed("*/GWh")]
    availability: Annotated[float, _limit("GWh/y")]
    emissions: Annotated[float, _signed("ktCO2eq/GWh", 0.0)]
    price_varies_with: Annotated[str, _name_of("resource", "")]


@dataclass(frozen=True)
class Technology:
    layer: Annotated[str, _name_of("layer", "")]
    role: Annotated[str, _text("", ["intermittent", "solar", "grid", "efficiency"])]
    investment_cost: Annotated[float, _amount("*/GW")]
    maintenance_cost: Annotated[float, _amount("*/GW/y")]
    lifetime: Annotated[float, Column("", "number", unit="y", positive=True, at_most=1000)]
    min_capacity: Annotated[float, _amount("GW", 0.0)]
    max_capacity: Annotated[float, _limit("GW")]
    unit_size: Annotated[float, _amount("GW", 0.0)]
    yearly_capacity_factor: Annotated[float, _fraction(1.0)]
    min_share: Annotated[float, _fraction(0.0)]
    max_share: Annotated[float, _fraction(1.0)]
    construction_emissions: Annotated[float, _amount("ktCO2eq/GW", 0.0)]
    capacity_factor_varies_with: Annotated[str, _name_of("technology", "")]

    @property
    def is_decided(self) -> bool:
        """The grid and efficiency measures are cost terms, with no entry in a plan."""
        return self.role not in ("grid", "efficiency")


@dataclass(frozen=True)
class StorageLink:
    charge_efficiency: Annotated[float, _fraction()]
    discharge_efficiency: Annotated[float, _fraction()]
    charged_from: Annotated[tuple[str, ...], _names_of("technology")]
    grows_with: Annotated[str, _name_of("technology", "")]


SETTINGS = {column.name: column for column in _columns_of(Settings)}

TABLES = {
    "settings": Table(
        [Column("setting", choices=list(SETTINGS))],
        [Column("value", default=""), Column("unit", "free text", ""), Column("meaning", "free text", "")],
    ),
    "periods": Table([Column("period")], _named(duration=_positive("h"))),
    "layers": Table([Column("layer")], _columns_of(Layer)),
    "shares": Table([Column("share")], _columns_of(Share), optional=True),
    "end_uses": Table([Column("end_use")], [_name_of("category")]),
    "demands": Table(
        [_name_of("end_use"), Column("sector")], _named(demand=_amount(), unit=_text("gwh/y", list(CAPACITY_UNITS)))
    ),
    "profiles": Table([_name_of("end_use"), _name_of("period")], _named(share=_fraction()), optional=True),
    "resources": Table([Column("resource")], _columns_of(Resource)),
    "prices": Table([_name_of("resource"), _name_of("period")], _named(price=_signed("*/GWh")), optional=True),
    "technologies": Table([Column("technology")], _columns_of(Technology)),
    "flows": Table([Column("name", refers_to="resource or technology"), _name_of("layer")], _named(flow=_signed())),
    "capacity_factors": Table(
        [_name_of("technology"), _name_of("period")], _named(capacity_factor=_fraction()), optional=True
    ),
    "storage": Table([_name_of("technology"), _name_of("layer")], _columns_of(StorageLink), optional=True),
    "constraints": Table(
        [_name_of("constraint"), _name_of("technology")],
        _named(
            coefficient=_signed(),
            min=Column("", "number", -math.inf, may_be_infinite=True),
            max=Column("", "number", math.inf, may_be_infinite=True),
        ),
        optional=True,
    ),
    "targets": Table([_name_of("target"), _name_of("technology")], [_name_of("layer", "")], optional=True),
    "uncertainty": Table(
        [Column("parameter")],
        _named(
            group=_text(""),
            stage=Column("", "number", 0, at_least=1, at_most=2),
            low=_amount(),
            high=_amount(),
            scale=_positive(default=1.0),
            screened=Column("", "yes/no", True),
        ),
        optional=True,
    ),
    "distributions": Table(
        [Column("distribution"), Column("applies_to", default="")],
        _named(family=_text(choices=FAMILIES), sigma=_positive(default=None)),
        optional=True,
    ),
    "correlations": Table(
        [Column("parameter"), Column("other")], [Column("rank", "number", at_least=-1, at_most=1)], optional=True
    ),
}

UNCERTAINTY_TABLES = ("uncertainty", "distributions", "correlations")
"""All that sampling reads, so an edit to any other table keeps the scenarios."""
