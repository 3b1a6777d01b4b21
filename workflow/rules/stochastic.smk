from hedgeplan.analysis.gap.ladder import climb

RUNG = f"{RESULTS}/saa/{{distribution}}/rung-{{rung}}"


def steps(distribution):
    """The ladder as far as it is climbed. Snakemake calls this again after each trial."""

    def passes(step):
        from hedgeplan.analysis.gap.estimates import meets
        from hedgeplan.store.artifacts import read_artifact

        trial = checkpoints.saa_estimate.get(distribution=distribution, rung=step.rung, phase="trial")
        return meets(read_artifact(trial.output[0]), CONFIG.stochastic.target_gap).all()

    return climb(len(CONFIG.stochastic.ladder), passes)


def last_rung(distribution):
    return RUNG.format(distribution=distribution, rung=steps(distribution)[-1].rung)


def estimates(distribution):
    return [
        f"{RUNG}/{step.phase}/estimate.parquet".format(distribution=distribution, rung=step.rung)
        for step in steps(distribution)
    ]


def replications(w):
    numbers = range(1, study.rung(w.rung).replications + 1)
    return expand(f"{RUNG}/{{phase}}/replication-{{number}}.parquet", number=numbers, **w)


def plan_below(w):
    return [f"{RUNG}/plan.parquet".format(distribution=w.distribution, rung=int(w.rung) - 1)] if int(w.rung) > 1 else []


rule saa_plan:
    """The stochastic plan of one rung. Its search starts from the plan of the rung below."""
    input:
        problem=PROBLEM,
        scenarios=[f"{RESULTS}/scenarios/stochastic/{{distribution}}/rung-{{rung}}.parquet"],
        near=plan_below,
    output:
        f"{RUNG}/plan.parquet",
    log:
        f"{RESULTS}/logs/saa/{{distribution}}/rung-{{rung}}/plan.log",
    benchmark:
        f"{RESULTS}/benchmarks/saa/{{distribution}}/rung-{{rung}}/plan.tsv"
    threads: planning_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=uses("version", "solver", method="expected", radius=""),
    script:
        "../../scripts/plan.py"


rule saa_replication:
    """An independent solve, for the lower bound."""
    input:
        problem=PROBLEM,
        plan=f"{RUNG}/plan.parquet",
    output:
        f"{RUNG}/{{phase}}/replication-{{replication}}.parquet",
    log:
        f"{RESULTS}/logs/saa/{{distribution}}/rung-{{rung}}/{{phase}}/replication-{{replication}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/saa/{{distribution}}/rung-{{rung}}/{{phase}}/replication-{{replication}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    params:
        settings=lambda w: uses(
            "seed", "sampling", "solver", distribution=w.distribution, samples=study.rung(w.rung).samples
        ),
    script:
        "../../scripts/saa_replication.py"


rule saa_evaluation:
    """The plan on fresh scenarios, for the upper bound."""
    input:
        problem=PROBLEM,
        plan=f"{RUNG}/plan.parquet",
    output:
        f"{RUNG}/{{phase}}/evaluation.parquet",
    log:
        f"{RESULTS}/logs/saa/{{distribution}}/rung-{{rung}}/{{phase}}/evaluation.log",
    benchmark:
        f"{RESULTS}/benchmarks/saa/{{distribution}}/rung-{{rung}}/{{phase}}/evaluation.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(15),
    params:
        settings=lambda w: uses("seed", "solver", "stochastic.evaluation_samples", distribution=w.distribution),
    script:
        "../../scripts/saa_evaluation.py"


checkpoint saa_estimate:
    """The gap of one step. A trial's decides whether to climb on, and the final one is reported."""
    input:
        replications=replications,
        evaluation=f"{RUNG}/{{phase}}/evaluation.parquet",
    output:
        f"{RUNG}/{{phase}}/estimate.parquet",
    log:
        f"{RESULTS}/logs/saa/{{distribution}}/rung-{{rung}}/{{phase}}/estimate.log",
    benchmark:
        f"{RESULTS}/benchmarks/saa/{{distribution}}/rung-{{rung}}/{{phase}}/estimate.tsv"
    localrule: True
    params:
        settings=uses("seed", "stochastic.confidence"),
    script:
        "../../scripts/saa_estimate.py"


rule saa_values:
    """The values of the stochastic solution and of perfect information."""
    input:
        problem=PROBLEM,
        plan=f"{RUNG}/plan.parquet",
    output:
        f"{RUNG}/values.parquet",
    log:
        f"{RESULTS}/logs/saa/{{distribution}}/rung-{{rung}}/values.log",
    benchmark:
        f"{RESULTS}/benchmarks/saa/{{distribution}}/rung-{{rung}}/values.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=lambda w: uses("seed", "solver", "stochastic.value_samples", distribution=w.distribution),
    script:
        "../../scripts/saa_values.py"


rule saa_gap:
    """Every step of every ladder in one table."""
    input:
        estimates=lambda _: [path for name in study.laddered for path in estimates(name)],
        values_of_information=lambda _: [f"{last_rung(name)}/values.parquet" for name in study.laddered],
    output:
        f"{RESULTS}/saa/gap.parquet",
    log:
        f"{RESULTS}/logs/saa/gap.log",
    benchmark:
        f"{RESULTS}/benchmarks/saa/gap.tsv"
    localrule: True
    params:
        settings=uses("seed", "stochastic.target_gap", distributions=study.laddered),
    script:
        "../../scripts/saa_gap.py"


rule stochastic_plan:
    """The plan of the rung at which the climb ended."""
    input:
        lambda w: f"{last_rung(w.distribution)}/plan.parquet",
    output:
        f"{RESULTS}/plans/stochastic-{{distribution}}.parquet",
    log:
        f"{RESULTS}/logs/plans/stochastic-{{distribution}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/plans/stochastic-{{distribution}}.tsv"
    wildcard_constraints:
        distribution=one_of(study.laddered),
    localrule: True
    params:
        settings=uses(),
    script:
        "../../scripts/stochastic_plan.py"


if study.laddered:
    RESULT_FILES += rules.saa_gap.output
