"""The parameters that a user declares, and the distribution that the declarations amount to."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.pyomo.declaration import Declaration, Uncertain
from hedgeplan.models.pyomo.names import as_list, check_distinct, described, is_number, kind_of, members
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.correlation import Correlation, check_consistent
from hedgeplan.uncertainty.distributions import FAMILIES, GIVEN, Distribution, Marginal, Outcomes
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty


@dataclass(frozen=True, eq=False)
class Member:
    """One uncertain number."""

    name: str
    param: Any
    declaration: Uncertain

    @property
    def place(self) -> str:
        """Shared by the members of one declaration, so that its fault is told once."""
        return f"Uncertain({self.declaration.param.name})"

    def setting(self, argument: str, faults: Faults) -> float | None:
        given = getattr(self.declaration, argument)
        if isinstance(given, Mapping) or (hasattr(given, "keys") and self.param.index() is not None):
            if self.param.index() not in given:
                faults.add(self.place, f"{argument} has no entry for {self.param.index()!r}. Add one.")
                return math.nan
            given = given[self.param.index()]
        if hasattr(given, "is_potentially_variable") and not given.is_potentially_variable():
            given = pyo.value(given, exception=False)  # As in low=0.8 * m.price.
        if given is not None and not is_number(given):
            faults.add(self.place, f"{argument} is {described(given)}. Give a finite number.")
            return math.nan
        return None if given is None else float(given)


def uncertain_members(declared: Declaration, faults: Faults) -> list[Member]:
    found = []
    for number, entry in enumerate(as_list(declared.uncertain), 1):
        place = f"uncertain, entry {number}"
        if not isinstance(entry, Uncertain):
            faults.add(place, f"this is {described(entry)}. Write hedgeplan.Uncertain(param, low, high).")
        elif kind_of(entry.param) != "Param":
            faults.add(place, f"Uncertain was given {described(entry.param)}. Give it a Param with mutable=True.")
        elif not entry.param.parent_component().mutable:
            faults.add(place, f"{entry.param.name} is not mutable. Declare it with mutable=True.")
        elif entry.param.model() is not declared.model:
            faults.add(place, f"{entry.param.name} is not part of the model. Take it from the model that you pass.")
        elif not members(entry.param):
            faults.add(place, f"{entry.param.name} has no values. Initialise it with the nominal ones.")
        else:
            found += [Member(param.name, param, entry) for param in members(entry.param)]
    check_distinct((member.name for member in found), ("scenario", "probability", "weight"), "uncertain", faults)
    return list({member.name: member for member in found}.values())


def declared_uncertainty(declared: Declaration, uncertain: Sequence[Member], faults: Faults) -> Uncertainty:
    """Where there are faults, it still has every parameter, so that the model can be checked too."""
    parameters = tuple(_parameter(member, faults) for member in uncertain)
    marginals = {member.name: _marginal(member, faults) for member in uncertain}
    uncertainty = Uncertainty(parameters)
    with faults.collecting():
        tables = () if declared.scenarios is None else (_outcomes(declared.scenarios, uncertainty),)
        columns = {name: table.values[:, k] for table in tables for k, name in enumerate(table.names)}
        ranged = (_ranged(p, m, columns.get(p.name), faults) for p, m in zip(parameters, uncertain, strict=True))
        given = _distribution([p for p in parameters if p.name not in columns], marginals, tables)
        uncertainty = Uncertainty(tuple(ranged), {GIVEN: given}, (GIVEN,))
    with faults.collecting():
        correlations = tuple(_correlations(declared, uncertainty, faults))
        check_consistent(correlations, "correlations")
        uncertainty = replace(uncertainty, correlations=correlations)
    return uncertainty


def _parameter(member: Member, faults: Faults) -> Parameter:
    """Without its range."""
    declaration, component = member.declaration, member.param.parent_component()
    nominal = member.param(exception=False)
    if not is_number(nominal):
        faults.add(member.place, "a nominal value is missing or not finite. Initialise the Param with it.")
    if declaration.adverse not in (None, "low", "high"):
        faults.add(member.place, f"adverse is {described(declaration.adverse)}. Give 'low' or 'high'.")
    if declaration.stage not in (1, 2):
        faults.add(member.place, f"stage is {described(declaration.stage)}. Give 1 or 2.")
    return Parameter(
        member.name,
        low=-math.inf,
        high=math.inf,
        nominal=float(nominal) if is_number(nominal) else math.nan,
        kind="absolute",
        stage=1 if declaration.stage == 1 else 2,
        group=str(declaration.group or (component.name if component.is_indexed() else "")),
        adverse=declaration.adverse,
    )


def _ranged(parameter: Parameter, member: Member, column: Any, faults: Faults) -> Parameter:
    low, high, nominal = member.setting("low", faults), member.setting("high", faults), parameter.nominal
    if column is not None:
        low, high = float(column.min()) if low is None else low, float(column.max()) if high is None else high
    if low is None or high is None:
        faults.add(member.place, "the range is missing. Give low and high, or a column in the model's scenarios.")
        return parameter
    rounding = 1e-12 * abs(nominal)
    if low > high:
        faults.add(member.name, f"low ({low:g}) is above high ({high:g}). Mend one.")
    elif nominal < low - rounding or nominal > high + rounding:
        faults.add(
            member.name,
            f"its value, {nominal:g}, is the nominal one, but lies outside its range of {low:g} to {high:g}. "
            "Give the Param a typical value, or widen the range.",
        )
    elif member.declaration.family == "lognormal" and low <= 0:
        faults.add(member.name, f"it is lognormal, but its range starts at {low:g}. Raise low above zero.")
    return replace(parameter, low=min(low, nominal), high=max(high, nominal))


def _marginal(member: Member, faults: Faults) -> Marginal:
    family, sigma = member.declaration.family, member.setting("sigma", faults)
    if family not in FAMILIES:
        faults.add(member.place, f"unknown family '{family}'. {suggestion(str(family), FAMILIES)}")
        return Marginal()
    if sigma is not None and family not in ("normal", "lognormal"):
        faults.add(member.place, f"the family {family} has no sigma. Remove it, or give family='normal'.")
    elif sigma is not None and sigma <= 0:
        faults.add(member.place, f"sigma is {sigma:g}. It must be above 0.")
    return Marginal(family, sigma)


def _outcomes(scenarios: Any, uncertainty: Uncertainty) -> Outcomes:
    import pandas as pd

    from hedgeplan.store.scenario_tables import read_scenarios, scenarios_from

    if isinstance(scenarios, str | Path):
        return read_scenarios(scenarios, uncertainty).outcomes()
    if not isinstance(scenarios, pd.DataFrame):
        rows = as_list(scenarios)
        if not all(isinstance(row, Mapping) for row in rows):
            raise InputError("scenarios: give a file, a DataFrame, or a list with a dict for each scenario.")
        scenarios = pd.DataFrame(rows)
    return scenarios_from(scenarios, uncertainty).outcomes()


def _distribution(
    continuous: Sequence[Parameter], marginals: Mapping[str, Marginal], tables: tuple[Outcomes, ...]
) -> Distribution:
    if not continuous:
        return Distribution.of(*tables)
    commonest = Counter(marginals[p.name] for p in continuous).most_common(1)[0][0]
    overrides = {p.name: marginals[p.name] for p in continuous if marginals[p.name] != commonest}
    # An entry also covers the group of that name, whose other members must not inherit it.
    named = {name.casefold() for name in overrides}
    overrides |= {p.name: marginals[p.name] for p in continuous if p.group.casefold() in named}
    return Distribution(commonest, overrides, tables)


def _correlations(declared: Declaration, uncertainty: Uncertainty, faults: Faults) -> Iterator[Correlation]:
    given = uncertainty.distributions.get(GIVEN, Distribution())
    tabled = {name for table in given.tables for name in table.names}
    for number, entry in enumerate(as_list(declared.correlations), 1):
        place = f"correlations, entry {number}"
        if not isinstance(entry, tuple | list) or len(entry) != 3 or not is_number(entry[2]) or abs(entry[2]) > 1:
            faults.add(place, "give two parameters and a number from -1 to 1, as in (m.gas, m.power, 0.6).")
            continue
        with faults.collecting():
            ones, others = (_selected(uncertainty, str(side), place) for side in entry[:2])
            pairs = {tuple(sorted(pair)) for pair in itertools.product(ones, others) if pair[0] != pair[1]}
            if not pairs:
                faults.add(place, f"{ones[0]} is one parameter. Name two.")
            if fixed := sorted(tabled.intersection([*ones, *others])):
                faults.add(place, f"{fixed[0]} follows the model's scenarios, which settle its correlations.")
            yield from (Correlation(one, other, float(entry[2])) for one, other in sorted(pairs))


def _selected(uncertainty: Uncertainty, name: str, place: str) -> list[str]:
    """A `Param` stands for its members, whatever group they were put in."""
    indexed = [member for member in uncertainty.names if member.startswith(f"{name}[")]
    return indexed or [parameter.name for parameter in uncertainty.select([name], place)]
