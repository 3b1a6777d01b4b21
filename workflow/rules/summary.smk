from hedgeplan.report.assumptions import assumption

PLANS = expand(f"{RESULTS}/plans/{{strategy}}.parquet", strategy=study.strategies)
SIMULATIONS = expand(rules.simulate.output, strategy=study.strategies, distribution=CONFIG.simulation.distributions)


rule summary:
    """All strategies side by side."""
    input:
        problem=PROBLEM,
        simulations=SIMULATIONS,
    output:
        summary=f"{RESULTS}/summary.parquet",
        differences=f"{RESULTS}/differences.parquet",
    log:
        f"{RESULTS}/logs/summary.log",
    benchmark:
        f"{RESULTS}/benchmarks/summary.tsv"
    localrule: True
    params:
        settings=uses("seed", "simulation.distributions", strategies=study.strategies),
    script:
        "../../scripts/summary.py"


rule recommend:
    """The plan to take, and why."""
    input:
        problem=PROBLEM,
        plans=PLANS,
        simulations=SIMULATIONS,
        unseen=UNSEEN,
        fold_years=FOLD_YEARS,
    output:
        f"{RESULTS}/recommendation.parquet",
    log:
        f"{RESULTS}/logs/recommend.log",
    benchmark:
        f"{RESULTS}/benchmarks/recommend.tsv"
    localrule: True
    params:
        settings=uses(
            "seed",
            "simulation.distributions",
            "recommendation",
            "solver.gap",
            "solver.absolute_gap",
            strategies=study.strategies,
            variant_groups={name: recipe.variant_group for name, recipe in study.recipes.items()},
            purposes={name: recipe.purpose for name, recipe in study.recipes.items()},
            assumptions={name: assumption(study.uncertainty, name) for name in CONFIG.simulation.distributions},
            **study.basis_of_advice,
        ),
    script:
        "../../scripts/recommend.py"


rule list_strategies:
    """What each strategy is, with the settings and what was left out."""
    input:
        problem=PROBLEM,
        plans=PLANS,
    output:
        f"{RESULTS}/strategies.parquet",
    log:
        f"{RESULTS}/logs/list_strategies.log",
    benchmark:
        f"{RESULTS}/benchmarks/list_strategies.tsv"
    localrule: True
    params:
        settings=lambda _: uses(
            "seed",
            strategies=[recipe.row for recipe in study.recipes.values()],
            left_out=study.left_out,
            config=study.saved_config,
        ),
    script:
        "../../scripts/list_strategies.py"


RESULT_FILES += [*rules.summary.output, *rules.recommend.output, *rules.list_strategies.output]
