rule given_plan:
    """A plan that the user brings."""
    input:
        unpack(lambda w: plan_inputs(w.strategy)),
    output:
        f"{RESULTS}/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/plans/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/plans/{{strategy}}.tsv"
    wildcard_constraints:
        strategy=study.made_by("given"),
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        settings=lambda w: study.plan_settings(w.strategy),
    script:
        "../../scripts/given_plan.py"


rule tied_plan:
    """An entry of `strategies` with a `fix`."""
    input:
        unpack(lambda w: plan_inputs(w.strategy)),
    output:
        f"{RESULTS}/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/plans/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/plans/{{strategy}}.tsv"
    wildcard_constraints:
        strategy=study.made_by("tied"),
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=lambda w: study.plan_settings(w.strategy),
    script:
        "../../scripts/optional_plan.py"


RIVALS = {name: recipe.rival for name, recipe in study.recipes.items() if recipe.rule in ("given", "tied")}


rule ties:
    """What it costs to keep to a given plan, or to a `fix`."""
    input:
        problem=PROBLEM,
        simulations=SIMULATIONS,
        recommendation=rules.recommend.output[0],
    output:
        f"{RESULTS}/ties.parquet",
    log:
        f"{RESULTS}/logs/ties.log",
    benchmark:
        f"{RESULTS}/benchmarks/ties.tsv"
    localrule: True
    params:
        settings=uses("seed", "simulation.distributions", strategies=study.strategies, rivals=RIVALS),
    script:
        "../../scripts/ties.py"


if RIVALS:
    RESULT_FILES += rules.ties.output
