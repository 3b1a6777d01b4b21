from hedgeplan.store.stages import Stage

FLEXIBILITY_KEYS = [
    f"flexibility.{key}" for key in ("parameters", "sets", "both_ways", "planning_limits", "time_limit")
]


rule flexibility:
    """The box index of one plan, in all parameters and in each set of them."""
    input:
        problem=PROBLEM,
        plan=f"{RESULTS}/plans/{{strategy}}.parquet",
    output:
        f"{RESULTS}/flexibility/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/flexibility/plans/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/flexibility/plans/{{strategy}}.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=uses(*FLEXIBILITY_KEYS),
    script:
        "../../scripts/flexibility.py"


rule flexibility_comparison:
    """The indices of all plans in one table."""
    input:
        indices=expand(rules.flexibility.output, strategy=study.strategies),
    output:
        f"{RESULTS}/flexibility/comparison.parquet",
    log:
        f"{RESULTS}/logs/flexibility/comparison.log",
    benchmark:
        f"{RESULTS}/benchmarks/flexibility/comparison.tsv"
    localrule: True
    params:
        settings=uses(*FLEXIBILITY_KEYS, strategies=study.strategies),
    script:
        "../../scripts/flexibility_comparison.py"


if not CONFIG.flexibility.enabled:
    study.leave_out(Stage.FLEXIBILITY, "flexibility.enabled is false.")
elif not study.uncertainty.parameters:
    study.leave_out(Stage.FLEXIBILITY, "the model has no named parameters to measure it in.")
else:
    RESULT_FILES += rules.flexibility_comparison.output
