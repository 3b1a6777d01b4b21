rule simulate:
    """One plan on the fresh scenarios of one distribution."""
    input:
        problem=PROBLEM,
        plan=f"{RESULTS}/plans/{{strategy}}.parquet",
        scenarios=f"{RESULTS}/scenarios/simulation/{{distribution}}.parquet",
    output:
        f"{RESULTS}/simulation/{{strategy}}/{{distribution}}.parquet",
    log:
        f"{RESULTS}/logs/simulation/{{strategy}}/{{distribution}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/simulation/{{strategy}}/{{distribution}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        # With folds, the advice on limits comes from those.
        settings=uses("simulation.enforce_cap", eases_limits=not study.folds.held_out),
    script:
        "../../scripts/simulate.py"
