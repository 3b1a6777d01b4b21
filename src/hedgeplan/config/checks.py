"""Faults of a config that show only beside the model."""

from hedgeplan.config.sections import Config
from hedgeplan.config.variants import variants_of
from hedgeplan.methods.stage_settings import check_knowledge
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import Sampler, check_dimensions, check_support
from hedgeplan.uncertainty.support import check_support_size, smallest_radius


def check_names(config: Config, uncertainty: Uncertainty) -> None:
    """`uncertainty` includes the config's own distributions."""
    faults = Faults()
    for name, strategy in config.strategies.items():
        with faults.collecting():
            uncertainty.select(getattr(strategy, "parameters", None) or (), f"strategies.{name}.parameters")
    for key, stages in config.stages_by_key().items():
        with faults.collecting():
            check_knowledge(uncertainty, stages, key)
    if config.explain.distribution not in (None, *config.simulation.distributions):
        faults.add("explain.distribution", "no plan is tested under it. Add it to simulation.distributions.")
    with faults.collecting():
        variants_of(config)
    for key, names in config.distributions_in_use().items():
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
    sampler = Sampler(uncertainty, config.seed, config.sampling, config.enumerate_up_to)
    if not all(map(sampler.enumerates, config.stochastic.distributions)):
        check_dimensions(config.sampling, len(uncertainty.in_plans))
    _check_radii(config, uncertainty)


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
