from hedgeplan.store.stages import Stage

FOLDS = dict(enumerate(study.folds.held_out, 1))
TESTS = expand(f"{RESULTS}/scenarios/simulation/{{name}}.parquet", name=CONFIG.simulation.distributions)


def fold_inputs(w):
    if study.recipes[w.strategy].rule == "given":
        return {"problem": PROBLEM, "given": f"{RESULTS}/plans/{w.strategy}.parquet", "records": RECORDS_BEGAN}
    # These were made on all years.
    return {key: files for key, files in plan_inputs(w.strategy).items() if key not in ("cuts", "near")}


rule strategy_fold:
    """A strategy's plan without one fold, and its test in that fold."""
    input:
        unpack(fold_inputs),
        tests=TESTS,
    output:
        f"{RESULTS}/folds/{{strategy}}/fold-{{fold}}.parquet",
    log:
        f"{RESULTS}/logs/folds/{{strategy}}/fold-{{fold}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/folds/{{strategy}}/fold-{{fold}}.tsv"
    wildcard_constraints:
        fold=r"\d+",
    threads: solving_threads
    resources:
        mem_mb=doubling(max(2000, round(study.effort.get("megabytes", 0)))),
        runtime=doubling(60),
    params:
        settings=lambda w: study.plan_settings(w.strategy)
        | uses("simulation.distributions", "simulation.enforce_cap", left_out_years=FOLDS[int(w.fold)]),
    script:
        "../../scripts/strategy_fold.py"


rule join_folds:
    """A strategy's simulations, with each scenario met by a plan that had not seen its year."""
    input:
        problem=PROBLEM,
        folds=expand(rules.strategy_fold.output, fold=FOLDS, allow_missing=True),
        simulations=expand(rules.simulate.output, distribution=CONFIG.simulation.distributions, allow_missing=True),
        tests=TESTS,
    output:
        simulations=[f"{RESULTS}/unseen/{{strategy}}/{name}.parquet" for name in CONFIG.simulation.distributions],
        years=f"{RESULTS}/folds/{{strategy}}/years.parquet",
    log:
        f"{RESULTS}/logs/folds/{{strategy}}/join.log",
    benchmark:
        f"{RESULTS}/benchmarks/folds/{{strategy}}/join.tsv"
    localrule: True
    params:
        settings=uses("simulation.distributions"),
    script:
        "../../scripts/join_folds.py"


FOLDED = study.strategies if FOLDS else []
UNSEEN = [file.format(strategy=name) for name in FOLDED for file in rules.join_folds.output.simulations]
FOLD_YEARS = expand(rules.join_folds.output.years, strategy=FOLDED)


rule collect_years:
    """All tests on other years in one table."""
    input:
        # PyPSA networks have more, from rules that come later.
        tests=lambda _: [*(NETWORK_YEARS if study.model.has_networks else []), *FOLD_YEARS],
    output:
        f"{RESULTS}/years.parquet",
    log:
        f"{RESULTS}/logs/collect_years.log",
    benchmark:
        f"{RESULTS}/benchmarks/collect_years.tsv"
    localrule: True
    params:
        settings=uses(),
    script:
        "../../scripts/collect_years.py"


if FOLDS:
    RESULT_FILES += [*rules.collect_years.output, *UNSEEN]
elif study.folds.why_none and not study.model.has_networks:
    study.leave_out(Stage.OTHER_YEARS, f"{study.folds.why_none}.")
