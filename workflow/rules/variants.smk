from hedgeplan.config.variants import BASE
from hedgeplan.workflow.variants import Variants

variants = Variants(study)


wildcard_constraints:
    variant=one_of(variants.studies),


rule compile_variant:
    """The problem of one variant."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/variants/{{variant}}/problem.parquet",
    log:
        f"{RESULTS}/logs/variants/{{variant}}/problem.log",
    benchmark:
        f"{RESULTS}/benchmarks/variants/{{variant}}/problem.tsv"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(10),
    params:
        settings=lambda w: variants.problem_settings(w.variant),
    script:
        "../../scripts/compile_variant.py"


rule variant_plan:
    """One strategy's plan for one variant, on the scenarios of the study's own."""
    input:
        unpack(lambda w: {name: files for name, files in plan_inputs(w.strategy).items() if name != "problem"}),
        problem=f"{RESULTS}/variants/{{variant}}/problem.parquet",
    output:
        f"{RESULTS}/variants/{{variant}}/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/variants/{{variant}}/plans/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/variants/{{variant}}/plans/{{strategy}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=lambda w: variants.plan_settings(w.variant, w.strategy),
    script:
        "../../scripts/optional_plan.py"


rule simulate_variant:
    """That plan on the study's test scenarios."""
    input:
        problem=f"{RESULTS}/variants/{{variant}}/problem.parquet",
        plan=rules.variant_plan.output[0],
        scenarios=f"{RESULTS}/scenarios/simulation/{{distribution}}.parquet",
    output:
        f"{RESULTS}/variants/{{variant}}/simulation/{{strategy}}/{{distribution}}.parquet",
    log:
        f"{RESULTS}/logs/variants/{{variant}}/simulation/{{strategy}}/{{distribution}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/variants/{{variant}}/simulation/{{strategy}}/{{distribution}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=lambda w: variants.studies[w.variant].settings("simulation.enforce_cap", eases_limits=False),
    script:
        "../../scripts/simulate.py"


rule compare_variants:
    """Cost and emissions of the study and of each variant."""
    input:
        simulations=[
            f"{folder}/simulation/{strategy}/{distribution}.parquet"
            for strategy in variants.strategies
            for distribution in CONFIG.simulation.distributions
            for folder in (RESULTS, *(f"{RESULTS}/variants/{name}" for name in variants.studies))
        ],
    output:
        f"{RESULTS}/variants.parquet",
    log:
        f"{RESULTS}/logs/variants.log",
    benchmark:
        f"{RESULTS}/benchmarks/variants.tsv"
    localrule: True
    params:
        settings=uses(
            "seed", "simulation.distributions", strategies=variants.strategies, names=[BASE, *variants.studies]
        ),
    script:
        "../../scripts/compare_variants.py"


if variants.studies:
    RESULT_FILES += rules.compare_variants.output
