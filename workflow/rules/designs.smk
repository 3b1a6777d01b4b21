rule designs:
    """The optimal plan of each scenario in one chunk."""
    input:
        problem=PROBLEM,
        scenarios=f"{RESULTS}/scenarios/designs.parquet",
    output:
        f"{RESULTS}/designs/chunk-{{chunk}}.parquet",
    log:
        f"{RESULTS}/logs/designs/chunk-{{chunk}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/designs/chunk-{{chunk}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=uses("solver", "designs.chunk"),
    script:
        "../../scripts/designs.py"
