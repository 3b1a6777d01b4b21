from hedgeplan.methods.expected import plan_purpose
from hedgeplan.methods.wasserstein import Wasserstein


def sample(parameters, purpose, samples, distribution, *keys, whole=None):
    """`parameters` is a list of names, or which of the model's: all, in_plans or screened."""
    whole = study.enumerates(distribution) if whole is None else whole
    drawn = dict(parameters=parameters, purpose=purpose, samples=0 if whole else samples, whole=whole)
    model = dict(model=study.location, files=study.model.uncertainty_files)
    return uses("seed", *study.keys_of_uncertainty, *keys, distribution=distribution, **model, **drawn)


def asked_for(wanted):
    """The settings for a method's `Sample`."""
    is_enumerated = study.enumerates(wanted.distribution, wanted.most_enumerated)
    return sample("in_plans", wanted.purpose, wanted.count, wanted.distribution, "sampling", whole=is_enumerated)


rule sample_designs:
    """The scenarios that screening learns from."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/designs.parquet",
    log:
        f"{RESULTS}/logs/sample/designs.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/designs.tsv"
    localrule: True
    params:
        settings=lambda _: sample(
            CONFIG.designs.parameters or "screened",
            "designs",
            CONFIG.designs.samples,
            CONFIG.designs.distribution,
            "sampling",
            whole=study.design_count < CONFIG.designs.samples,
        ),
    script:
        "../../scripts/sample.py"


rule sample_stochastic:
    """The scenarios that a stochastic plan is made on."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/stochastic/{{distribution}}/rung-{{rung}}.parquet",
    log:
        f"{RESULTS}/logs/sample/stochastic/{{distribution}}/rung-{{rung}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/stochastic/{{distribution}}/rung-{{rung}}.tsv"
    localrule: True
    params:
        settings=lambda w: sample(
            "in_plans", plan_purpose(w.rung), study.rung(w.rung).samples, w.distribution, "sampling"
        ),
    script:
        "../../scripts/sample.py"


rule list_scenarios:
    """All scenarios of a distribution that has few, for its stochastic plan."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/stochastic/{{distribution}}/all.parquet",
    log:
        f"{RESULTS}/logs/sample/stochastic/{{distribution}}/all.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/stochastic/{{distribution}}/all.tsv"
    localrule: True
    params:
        settings=lambda w: sample("in_plans", "", 0, w.distribution),
    script:
        "../../scripts/sample.py"


rule sample_strategies:
    """The scenarios that entries of `strategies` share."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/strategies/{{distribution}}/{{samples}}.parquet",
    log:
        f"{RESULTS}/logs/sample/strategies/{{distribution}}/{{samples}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/strategies/{{distribution}}/{{samples}}.tsv"
    localrule: True
    params:
        settings=lambda w: sample("in_plans", "strategies", int(w.samples), w.distribution, "sampling"),
    script:
        "../../scripts/sample.py"


rule sample_reference:
    """The centre of a Wasserstein ball."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/reference/{{distribution}}.parquet",
    log:
        f"{RESULTS}/logs/sample/reference/{{distribution}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/reference/{{distribution}}.tsv"
    localrule: True
    params:
        settings=lambda w: asked_for(CONFIG.dro.reference_sample(w.distribution)),
    script:
        "../../scripts/sample.py"


rule sample_feasibility:
    """Scenarios that every DRO plan must serve."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/feasibility.parquet",
    log:
        f"{RESULTS}/logs/sample/feasibility.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/feasibility.tsv"
    localrule: True
    params:
        settings=lambda _: asked_for(Wasserstein().feasibility_sample(CONFIG.dro)),
    script:
        "../../scripts/sample.py"


rule sample_simulation:
    """The fresh scenarios that all plans are tested on."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/scenarios/simulation/{{distribution}}.parquet",
    log:
        f"{RESULTS}/logs/sample/simulation/{{distribution}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sample/simulation/{{distribution}}.tsv"
    localrule: True
    params:
        settings=lambda w: sample("all", "simulation", CONFIG.simulation.samples, w.distribution),
    script:
        "../../scripts/sample.py"
