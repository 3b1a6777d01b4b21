EXPLAINED = CONFIG.explain.distribution or CONFIG.simulation.distributions[0]
OF_THE_TEST = uses("seed", "simulation.enforce_cap", strategies=study.strategies, tested_on=EXPLAINED)


rule explain:
    """What is worth finding out, and when the recommended plan fails."""
    input:
        problem=PROBLEM,
        recommendation=rules.recommend.output[0],
        scenarios=f"{RESULTS}/scenarios/simulation/{EXPLAINED}.parquet",
        plans=PLANS,
        simulations=expand(rules.simulate.output, strategy=study.strategies, distribution=EXPLAINED),
    output:
        f"{RESULTS}/explanation.parquet",
    log:
        f"{RESULTS}/logs/explanation.log",
    benchmark:
        f"{RESULTS}/benchmarks/explanation.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=OF_THE_TEST | uses("solver", "explain.effort"),
    script:
        "../../scripts/explain.py"


rule prices:
    """The shadow prices that the recommended plan implies."""
    input:
        problem=PROBLEM,
        recommendation=rules.recommend.output[0],
        scenarios=f"{RESULTS}/scenarios/simulation/{EXPLAINED}.parquet",
        plans=PLANS,
    output:
        f"{RESULTS}/prices.parquet",
    log:
        f"{RESULTS}/logs/prices.log",
    benchmark:
        f"{RESULTS}/benchmarks/prices.tsv"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(15),
    params:
        settings=OF_THE_TEST | uses("prices.constraints", "prices.samples"),
    script:
        "../../scripts/prices.py"


if CONFIG.explain.enabled:
    RESULT_FILES += rules.explain.output
else:
    study.leave_out("The explanation", "explain.enabled is false.")
if CONFIG.prices.enabled:
    RESULT_FILES += rules.prices.output
else:
    study.leave_out("Shadow prices", "prices.enabled is false.")
