RANGE_KEYS = ("ranges.epsilon", "ranges.candidates", "ranges.investment_cost", "ranges.time_limit")
SOLVED = [name for name, recipe in study.recipes.items() if recipe.rule != "given"]


rule ranges:
    """How far each investment can move among the plans that are nearly as good."""
    input:
        unpack(lambda w: plan_inputs(w.strategy)),
        plan=f"{RESULTS}/plans/{{strategy}}.parquet",
    output:
        ranges=f"{RESULTS}/ranges/{{strategy}}.parquet",
        plans=f"{RESULTS}/ranges/plans/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/ranges/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/ranges/{{strategy}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
    params:
        settings=lambda w: study.plan_settings(w.strategy) | uses(*RANGE_KEYS, "ranges.exact"),
    script:
        "../../scripts/ranges.py"


def inputs_of_all_plans(_):
    """Any of them may be recommended. A checkpoint would name the one, but hide this job from a dry run."""
    return {
        f"plan{position}_{key}": files
        for position, name in enumerate(SOLVED)
        for key, files in (plan_inputs(name) | {"plan": f"{RESULTS}/plans/{name}.parquet"}).items()
    }


rule commitments:
    """Which investments of the recommended plan are safe to commit to."""
    input:
        unpack(inputs_of_all_plans),
        problem=PROBLEM,
        recommendation=f"{RESULTS}/recommendation.parquet",
    output:
        ranges=f"{RESULTS}/commitments.parquet",
        plans=f"{RESULTS}/commitment_plans.parquet",
    log:
        f"{RESULTS}/logs/commitments.log",
    benchmark:
        f"{RESULTS}/benchmarks/commitments.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
    params:
        settings=lambda _: uses(*RANGE_KEYS, plans={name: study.plan_settings(name) for name in SOLVED}),
    script:
        "../../scripts/commitments.py"


RESULT_FILES += expand(rules.ranges.output.ranges, strategy=study.ranged)
if CONFIG.ranges.recommended:
    RESULT_FILES += [rules.commitments.output.ranges]
else:
    study.leave_out("The search for safe investments", "ranges.recommended is false.")
