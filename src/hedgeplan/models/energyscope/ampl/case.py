"""The data file of the monthly EnergyScope model, as the tables of a case.

The original keeps part of its case in the model file. That part is taken from the Swiss case, by name.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.ampl.data import Data, Declarations, Members, union, without
from hedgeplan.models.energyscope.ampl.reader import read_data
from hedgeplan.models.energyscope.ampl.tables import Entry, Given, table_of
from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.checks import check_size
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Stored

_TYPES, _SERVING = "END_USES_TYPES_OF_CATEGORY", "TECHNOLOGIES_OF_END_USES_TYPE"
_NEEDED_SETS = ("PERIODS", "SECTORS", "END_USES_INPUT", "END_USES_CATEGORIES", "RESOURCES")
_OF_A_TECHNOLOGY = {
    "investment_cost": "c_inv",
    "maintenance_cost": "c_maint",
    "lifetime": "lifetime",
    "min_capacity": "f_min",
    "max_capacity": "f_max",
    "unit_size": "ref_size",
    "yearly_capacity_factor": "c_p",
    "min_share": "fmin_perc",
    "max_share": "fmax_perc",
    "construction_emissions": "gwp_constr",
}
_SHARES = {
    "MOB_PUBLIC": ("public_mobility", "share_mobility_public"),
    "MOB_FREIGHT_RAIL": ("rail_freight", "share_freight_train"),
    "HEAT_LOW_T_DHN": ("district_heat", "share_heat_dhn"),
}
_PROFILES = {"LIGHTING": "lighting_month", "HEAT_LOW_T_SH": "heating_month"}
_DEMAND_UNITS = {"MOBILITY_PASSENGER": "Mpkm/y", "MOBILITY_FREIGHT": "Mtkm/y"}


def _all(data: Data, name: str) -> Members:
    return union(data.sets.get(name, {}).values())


def _technologies(data: Data) -> Members:
    return union([_all(data, _SERVING), data.members("STORAGE_TECH"), data.members("INFRASTRUCTURE")])


def _layers(data: Data) -> Members:
    without_a_layer = union([data.members("BIOFUELS"), data.members("EXPORT")])
    return union([_all(data, _TYPES), without(data.members("RESOURCES"), without_a_layer)])


_MONTHLY_MODEL = Declarations(
    title="the monthly EnergyScope model (v1)",
    sets={
        **dict.fromkeys((*_NEEDED_SETS, "BIOFUELS", "EXPORT", "STORAGE_TECH", "INFRASTRUCTURE"), ()),
        **dict.fromkeys(("COGEN", "BOILERS"), ()),  # The original only prints them.
        _TYPES: ("END_USES_CATEGORIES",),
        _SERVING: ("END_USES_TYPES",),
    },
    parameters={
        **dict.fromkeys(("i_rate", "peak_dhn_factor"), ()),
        **{f"{stem}_{end}": () for _, stem in _SHARES.values() for end in ("min", "max")},
        **dict.fromkeys(("t_op", *_PROFILES.values()), ("PERIODS",)),
        **dict.fromkeys(_OF_A_TECHNOLOGY.values(), ("TECHNOLOGIES",)),
        **dict.fromkeys(("avail", "gwp_op"), ("RESOURCES",)),
        **dict.fromkeys(("storage_eff_in", "storage_eff_out"), ("STORAGE_TECH", "LAYERS")),
        "end_uses_demand_year": ("END_USES_INPUT", "SECTORS"),
        "layers_in_out": ("RESOURCES union TECHNOLOGIES", "LAYERS"),
        "c_p_t": ("TECHNOLOGIES", "PERIODS"),
        "c_op": ("RESOURCES", "PERIODS"),
        "loss_coeff": ("END_USES_TYPES",),
    },
    defaults={"end_uses_demand_year": 0, "fmin_perc": 0, "fmax_perc": 1, "c_p_t": 1, "c_p": 1, "loss_coeff": 0},
    derived_sets={
        "END_USES_TYPES": lambda data: _all(data, _TYPES),
        "TECHNOLOGIES": _technologies,
        "LAYERS": _layers,
        "RESOURCES union TECHNOLOGIES": lambda data: union([data.members("RESOURCES"), _technologies(data)]),
    },
)


def system_tables(path: Path, swiss: Case, faults: Faults) -> Stored:
    """All but the uncertainty, which needs the checked case."""
    data = read_data(path, _MONTHLY_MODEL, faults)
    if absent := [name for name in (*_NEEDED_SETS, _TYPES, _SERVING) if not _all(data, name)]:
        raise InputError(
            f"{path}: no members are given for {', '.join(absent)}. "
            f"All the data of {_MONTHLY_MODEL.title} must be in this one file."
        )
    for one, other in dict.fromkeys(key for key in _MONTHLY_MODEL.parameters.values() if len(key) == 2):
        check_size(path, {one: len(data.members(one)), other: len(data.members(other))})
    for name in ("BIOFUELS", "EXPORT"):
        for member, line in data.members(name).items():
            faults.known_name(member, list(data.members("RESOURCES")), "member of RESOURCES", f"{path}, line {line}")
    builder = _Builder(data, swiss)
    entries = {name: list(getattr(builder, name)()) for name in TABLES if hasattr(builder, name)}
    wanted = [name for name in entries if entries[name] or not TABLES[name].optional]
    return {name: table_of(name, entries[name], path, data) for name in wanted}


class _Builder:
    """A method for each table."""

    def __init__(self, data: Data, swiss: Case) -> None:
        self._data, self._swiss = data, swiss
        self._periods, self._resources = data.members("PERIODS"), data.members("RESOURCES")
        self._technologies, self._layers = _technologies(data), _layers(data)
        self._types = {category: types for (category,), types in data.sets[_TYPES].items()}

    def settings(self) -> Iterator[Entry]:
        """No policy is borrowed. The cost of reinforcement is a constant of the model's equation A.10."""
        values: dict[str, Given | str | float] = {
            "discount_rate": Given("i_rate"),
            "grid_reinforcement": self._swiss.settings.grid_reinforcement,
            "imports": " ".join(name for name in self._swiss.settings.imports if name in self._resources),
        }
        return ((0, {"setting": name, "value": value}) for name, value in values.items())

    def periods(self) -> Iterator[Entry]:
        return ((line, {"period": t, "duration": Given("t_op", (t,))}) for t, line in self._periods.items())

    def layers(self) -> Iterator[Entry]:
        for category, types in self._types.items():
            for name, line in types.items():
                swiss = self._swiss.layers.get(name)
                cells: dict[str, Given | str] = {
                    "layer": name,
                    "category": category,
                    "operation": swiss.operation if swiss else "",
                    "sheddable": "no" if category in _DEMAND_UNITS else "yes",
                    "loss": Given("loss_coeff", (name,)),
                    "peak_factor": Given("peak_dhn_factor") if name == "HEAT_LOW_T_DHN" else "",
                    "network": "".join(self._present([swiss.network] if swiss else [])),
                }
                yield line, cells
        yield from ((line, {"layer": name}) for name, line in without(self._layers, _all(self._data, _TYPES)).items())

    def shares(self) -> Iterator[Entry]:
        for layer, (name, stem) in _SHARES.items():
            if any(layer in types and len(types) > 1 for types in self._types.values()):
                limits = {end: Given(f"{stem}_{end}") for end in ("min", "max")}
                yield self._layers[layer], {"share": name, "layer": layer, **limits}

    def end_uses(self) -> Iterator[Entry]:
        for name, line in self._data.members("END_USES_INPUT").items():
            if self._category(name) in self._types or self._sectors(name):
                yield line, {"end_use": name, "category": self._category(name)}

    def demands(self) -> Iterator[Entry]:
        for name, line in self._data.members("END_USES_INPUT").items():
            unit = _DEMAND_UNITS.get(self._category(name), "GWh/y")
            for sector in self._sectors(name):
                demand = Given("end_uses_demand_year", (name, sector))
                yield line, {"end_use": name, "sector": sector, "demand": demand, "unit": unit}

    def profiles(self) -> Iterator[Entry]:
        for name, parameter in _PROFILES.items():
            if name in self._data.members("END_USES_INPUT") and self._sectors(name):
                for t, line in self._periods.items():
                    yield line, {"end_use": name, "period": t, "share": Given(parameter, (t,))}

    def resources(self) -> Iterator[Entry]:
        for name, line in self._resources.items():
            leader = self._swiss.resources[name].price_varies_with if name in self._swiss.resources else ""
            cells: dict[str, Given | str] = {
                "resource": name,
                "price": Given("c_op", (name, self._usual_period(name))),
                "availability": Given("avail", (name,)),
                "emissions": Given("gwp_op", (name,)),
                "price_varies_with": leader if leader in self._resources else "",
            }
            yield line, cells

    def prices(self) -> Iterator[Entry]:
        for name, line in self._resources.items():
            usual = self._text("c_op", name, self._usual_period(name))
            for t in self._periods:
                if self._text("c_op", name, t) != usual:
                    yield line, {"resource": name, "period": t, "price": Given("c_op", (name, t))}

    def technologies(self) -> Iterator[Entry]:
        data = self._data
        # Reinforcement follows the share of the potential that is built, which is none of an infinite one.
        potentials = [data.value("f_max", name) for name in self._present(self._swiss.with_role("intermittent"))]
        is_endless = any(potential and potential.number == math.inf for potential in potentials)
        groups = [(layer, members, list[str]()) for (layer,), members in data.sets[_SERVING].items()]
        groups += [("", data.members("STORAGE_TECH"), ["fmin_perc", "fmax_perc"])]
        groups += [("", data.members("INFRASTRUCTURE"), ["fmin_perc", "fmax_perc", "ref_size"])]
        for layer, members, unused in groups:
            for name, line in members.items():
                swiss = self._swiss.technologies.get(name)
                role, leader = (swiss.role, swiss.capacity_factor_varies_with) if swiss else ("", "")
                cells: dict[str, Given | str] = {
                    "technology": name,
                    "layer": layer,
                    "role": "" if role == "intermittent" and is_endless else role,
                    "capacity_factor_varies_with": "".join(self._present([leader])),
                }
                yield line, cells | {k: Given(p, (name,)) for k, p in _OF_A_TECHNOLOGY.items() if p not in unused}

    def flows(self) -> Iterator[Entry]:
        for name, line in union([self._resources, self._technologies]).items():
            given = {layer: self._text("layers_in_out", name, layer) for layer in self._layers}
            absent = [layer for layer, text in given.items() if text is None]
            wanted = [layer for layer, text in given.items() if text not in (None, "0", "-0")]
            for layer in wanted if name in self._data.members("STORAGE_TECH") else wanted + absent[:1]:
                yield line, {"name": name, "layer": layer, "flow": Given("layers_in_out", (name, layer))}

    def capacity_factors(self) -> Iterator[Entry]:
        for name, line in self._technologies.items():
            if any(self._text("c_p_t", name, t) != "1" for t in self._periods):
                for t in self._periods:
                    yield line, {"technology": name, "period": t, "capacity_factor": Given("c_p_t", (name, t))}

    def storage(self) -> Iterator[Entry]:
        parameters = {"charge_efficiency": "storage_eff_in", "discharge_efficiency": "storage_eff_out"}
        for name, line in self._data.members("STORAGE_TECH").items():
            given = {layer: {self._text(p, name, layer) for p in parameters.values()} for layer in self._layers}
            absent = [layer for layer, texts in given.items() if None in texts]
            for layer in [k for k, texts in given.items() if None not in texts and texts != {"0"}] + absent[:1]:
                swiss = self._swiss.storage.get((name, layer))
                cells: dict[str, Given | str] = {
                    "technology": name,
                    "layer": layer,
                    "charged_from": " ".join(self._present(swiss.charged_from if swiss else [])),
                    "grows_with": "".join(self._present([swiss.grows_with] if swiss else [])),
                }
                yield line, cells | {column: Given(p, (name, layer)) for column, p in parameters.items()}

    def constraints(self) -> Iterator[Entry]:
        for name, limit in self._swiss.constraints.items():
            if limit.coefficients.keys() <= self._technologies.keys():
                ends = {end: value for end, value in (("min", limit.min), ("max", limit.max)) if math.isfinite(value)}
                for i, coefficient in limit.coefficients.items():
                    yield (
                        self._technologies[i],
                        {"constraint": name, "technology": i, "coefficient": coefficient, **ends},
                    )

    def targets(self) -> Iterator[Entry]:
        for (name, i), layer in self._swiss.targets.items():
            if i in self._technologies and (not layer or self._text("layers_in_out", i, layer) not in (None, "0")):
                yield self._technologies[i], {"target": name, "technology": i, "layer": layer}

    def _present(self, technologies: Iterable[str]) -> list[str]:
        return [name for name in technologies if name in self._technologies]

    def _text(self, name: str, *key: str) -> str | None:
        value = self._data.value(name, *key)
        return value.member if value else None

    def _category(self, end_use: str) -> str:
        return self._swiss.category_of.get(end_use, end_use)

    def _sectors(self, end_use: str) -> list[str]:
        return [s for s in self._data.members("SECTORS") if self._text("end_uses_demand_year", end_use, s) != "0"]

    def _usual_period(self, resource: str) -> str:
        prices = {t: self._text("c_op", resource, t) for t in self._periods}
        ((usual, _),) = Counter(prices.values()).most_common(1)
        return next(t for t, price in prices.items() if price == usual)
