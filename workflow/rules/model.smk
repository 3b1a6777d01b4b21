rule compile_model:
    """The case, through Pyomo, to the problem that all later rules read."""
    input:
        RECORDS_BEGAN,
    output:
        PROBLEM,
    log:
        f"{RESULTS}/logs/compile_model.log",
    benchmark:
        f"{RESULTS}/benchmarks/compile_model.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        # The user's distributions go to the rules that sample, so that an edit to one compiles nothing.
        settings=lambda _: uses(
            "case",
            "first_stage",
            "not_first_stage",
            "pypsa",
            "uncertainty",
            "version",
            model=study.location,
            files=study.model.problem_files,
            distributions={},
        ),
    script:
        "../../scripts/compile_model.py"


def plan_inputs(strategy):
    """All that a strategy's problem is made from."""
    recipe = study.recipes[strategy]
    if recipe.rule == "ladder":
        rung = steps(recipe.distribution)[-1].rung
        return {
            "problem": PROBLEM,
            "scenarios": [f"{RESULTS}/scenarios/stochastic/{recipe.distribution}/rung-{rung}.parquet"],
        }
    return {"problem": PROBLEM, **recipe.inputs, "records": RECORDS_BEGAN}
