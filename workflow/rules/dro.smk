from hedgeplan.workflow.recipes import dro_inputs


rule dro_cuts:
    """Cuts that every radius and reference starts from, and that none writes to."""
    input:
        **dro_inputs(CONFIG, is_screened=not CONFIG.dro.parameters),
        problem=PROBLEM,
    output:
        f"{RESULTS}/dro/cuts.parquet",
    log:
        f"{RESULTS}/logs/dro_cuts.log",
    benchmark:
        f"{RESULTS}/benchmarks/dro_cuts.tsv"
    threads: planning_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=uses("version", "solver", "dro.parameters", "dro.feasible_for"),
    script:
        "../../scripts/dro_cuts.py"


rule dro_plan:
    """The plan for one reference and one radius."""
    input:
        unpack(lambda w: plan_inputs(w.strategy)),
    output:
        f"{RESULTS}/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/plans/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/plans/{{strategy}}.tsv"
    wildcard_constraints:
        strategy=study.made_by("dro"),
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=lambda w: study.plan_settings(w.strategy),
    script:
        "../../scripts/plan.py"
