"""Faults of a config that show only beside the model."""

from collections.abc import Sequence
from pathlib import Path

from hedgeplan.config.sections import Config
from hedgeplan.config.variants import variants_of
from hedgeplan.methods.expected import Expected
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import Sampler, check_dimensions, check_support
from hedgeplan.uncertainty.support import check_support_size, smallest_radius


def check_names(config: Config, uncertainty: Uncertainty) -> None:
    """`uncertainty` includes the config's own distributions."""
    faults = Faults()
    used: dict[str, Sequence[str]] = {
        "designs.distribution": [config.designs.distribution],
        "stochastic.distributions": config.stochastic.distributions,
        "dro.references": config.dro.references,
        "dro.feasibility_distribution": [config.dro.feasibility_distribution],
        "simulation.distributions": config.simulation.distributions,
    }
    for name, strategy in config.strategies.items():
        used[f"strategies.{name}.distribution"] = [strategy.distribution] if strategy.distribution else []
        with faults.collecting():
            uncertainty.select(getattr(strategy, "parameters", None) or (), f"strategies.{name}.parameters")
        for path in strategy.files:
            if not Path(path).is_file():
                faults.add(f"strategies.{name}", f"there is no file {path}. Check the path.")
    if config.explain.distribution not in (None, *config.simulation.distributions):
        faults.add("explain.distribution", "no plan is tested under it. Add it to simulation.distributions.")
    with faults.collecting():
        variants_of(config)
    for key, method, settings in config.method_sections():
        used[f"{key}.{method.distributions_key}"] = method.distributions(settings)
        for path in method.files(settings):
            if not Path(path).is_file():
                faults.add(key, f"there is no file {path}. Check the path.")
    for key, names in used.items():
        for name in names:
            with faults.collecting():
                check_support(name, uncertainty.distribution(name, key), uncertainty.parameters)
    with faults.collecting():
        uncertainty.select(config.designs.parameters or (), "designs.parameters")
    with faults.collecting():
        named = uncertainty.select(config.dro.parameters or (), "dro.parameters")
        if config.dro.is_on_a_grid:
            check_support_size(named, config.dro.samples)
    with faults.collecting():
        config.flexibility.selected(uncertainty)
    faults.raise_any()
    _warn_of_unused_standard(config)
    sampler = Sampler(uncertainty, config.seed, config.sampling, config.enumerate_up_to)
    if not all(map(sampler.enumerates, config.stochastic.distributions)):
        check_dimensions(config.sampling, len(uncertainty.in_plans))
    _check_radii(config, uncertainty)


def _warn_of_unused_standard(config: Config) -> None:
    expected = Expected()
    entries = (entry for entry in config.strategies.values() if entry.method == expected.name and not entry.plan)
    if expected.variant(expected.settings_in(config)) and all(map(expected.settings_in, entries)):
        log.warning(
            "reliability: no plan of a study follows this standard unless strategies has an entry for it, "
            "such as reliable: {method: expected}."
        )


def _check_radii(config: Config, uncertainty: Uncertainty) -> None:
    """Possible only if the parameters are named; otherwise the DRO job is the first to know them."""
    dro, faults = config.dro, Faults()
    numbers = [radius for radius in map(Radius.parse, dro.radii) if not radius.is_share]
    if not dro.is_on_a_grid or not numbers:
        return
    parameters = uncertainty.select(dro.parameters or (), "dro.parameters")
    sampler = Sampler(uncertainty, config.seed, config.sampling, config.enumerate_up_to)
    for name in dro.references:
        sample = dro.reference_sample(name)
        reference = sampler.cover(name, uncertainty.in_plans, sample.count, sample.purpose, sample.most_enumerated)
        smallest = smallest_radius(reference, parameters, dro.metric)
        for radius in numbers:
            if radius.amount < smallest * (1 - 1e-12):
                message = f"{radius.written} is below the smallest radius of the {name} reference, {smallest:.6g}."
                faults.add("dro.radii", f"{message} Use 'min' or a larger number.")
    faults.raise_any()
