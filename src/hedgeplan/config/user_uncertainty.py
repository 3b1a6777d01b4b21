"""A model's uncertainty with the user's ranges, correlations and distributions."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from hedgeplan.config.uncertainty import DistributionConfig, RangeConfig, UncertaintyConfig
from hedgeplan.errors import InputError
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.correlation import Correlation, check_consistent
from hedgeplan.uncertainty.distributions import Distribution, Marginal
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty


def with_user_uncertainty(
    uncertainty: Uncertainty, settings: UncertaintyConfig, distributions: Mapping[str, DistributionConfig]
) -> Uncertainty:
    faults, defined = Faults(), {}
    if "first_stage" in settings.model_fields_set:
        uncertainty = replace(uncertainty, first_stage=settings.first_stage)
    with faults.collecting():
        uncertainty = replace(uncertainty, parameters=_ranged(uncertainty, settings.ranges))
    with faults.collecting():
        uncertainty = replace(uncertainty, correlations=_correlated(uncertainty, settings))
    for name, definition in distributions.items():
        with faults.collecting():
            defined[name] = _distribution(uncertainty, definition, f"distributions.{name}")
    faults.raise_any()
    uncertainty = uncertainty.with_distributions(defined)
    for name, rest in ((name, definition.rest) for name, definition in distributions.items() if definition.rest):
        if rest in distributions and distributions[rest].rest:
            raise InputError(f"distributions.{name}.rest: {rest} has a rest itself. Name one that has none.")
        defined[name] = uncertainty.distribution(rest, f"distributions.{name}.rest").with_table(*defined[name].tables)
    return uncertainty.with_distributions(defined)


def _ranged(uncertainty: Uncertainty, ranges: Mapping[str, RangeConfig]) -> tuple[Parameter, ...]:
    faults, parameters = Faults(), {p.name: p for p in uncertainty.parameters}
    names = {name.casefold() for name in parameters}
    for key in sorted(ranges, key=lambda key: key.casefold() in names):  # A parameter's own entry wins.
        with faults.collecting():
            for p in uncertainty.select([key], "uncertainty.ranges"):
                parameters[p.name] = replace(parameters[p.name], **ranges[key].model_dump(exclude_none=True))
    for old, p in zip(uncertainty.parameters, parameters.values(), strict=True):
        place = f"uncertainty.ranges, {p.name}"
        if p.choices and p != old:
            faults.add(place, "this is a choice among names, and has no range. Remove it.")
        elif p.low > p.high:
            faults.add(place, f"low ({p.low:g}) is above high ({p.high:g}). Mend one.")
        elif p != old and not p.low <= p.nominal <= p.high:
            faults.add(place, f"{p.low:g} to {p.high:g} leaves out the nominal value, {p.nominal:g}. Widen it.")
        elif p.kind == "multiplier" and p.low < 0:
            faults.add(place, f"a multiplier cannot be negative, but low is {p.low:g}. Raise it.")
    faults.raise_any()
    return tuple(parameters.values())


def _correlated(uncertainty: Uncertainty, settings: UncertaintyConfig) -> tuple[Correlation, ...]:
    faults, pairs = Faults(), list(uncertainty.correlations)
    for entry in settings.correlations:
        with faults.collecting():
            members = uncertainty.select(entry.between, "uncertainty.correlations")
            for p in (p for p in members if p.choices):
                raise InputError(f"uncertainty.correlations: {p.name} has no order. Tie it to others in a table.")
            if len(members) < 2:
                raise InputError(f"uncertainty.correlations: {entry.between[0]} is one parameter. Name two or more.")
            pairs += [Correlation(a.name, b.name, entry.rank) for a, b in itertools.combinations(members, 2)]
    faults.raise_any()
    check_consistent(pairs, "uncertainty.correlations")
    return tuple(pairs)


def _distribution(uncertainty: Uncertainty, definition: DistributionConfig, place: str) -> Distribution:
    if definition.scenarios is not None:
        from hedgeplan.store.scenario_tables import TableForm, read_scenarios

        form = TableForm(in_own_units=definition.units == "own", has_rest=bool(definition.rest))
        return Distribution.of(read_scenarios(definition.scenarios, uncertainty, form).outcomes())
    for p in (p for p in uncertainty.select(definition.overrides, f"{place}.overrides") if p.choices):
        raise InputError(f"{place}.overrides: {p.name} is a choice among names, and has no family. Remove it.")
    overrides = {name: Marginal(entry.family, entry.sigma) for name, entry in definition.overrides.items()}
    return Distribution(Marginal(definition.family, definition.sigma), overrides)
