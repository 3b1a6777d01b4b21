rule strategy_plan:
    """An entry of `strategies`, or a stochastic plan on all scenarios."""
    input:
        unpack(lambda w: plan_inputs(w.strategy)),
    output:
        f"{RESULTS}/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/plans/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/plans/{{strategy}}.tsv"
    wildcard_constraints:
        strategy=study.made_by("strategy"),
    threads: planning_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=lambda w: study.plan_settings(w.strategy),
    script:
        "../../scripts/plan.py"
