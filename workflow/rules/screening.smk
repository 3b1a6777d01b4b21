DESIGNS = expand(f"{RESULTS}/designs/chunk-{{chunk}}.parquet", chunk=study.design_chunks)
SPLITS = expand(f"{RESULTS}/selection/splits/chunk-{{chunk}}", chunk=study.split_chunks)


rule screening_targets:
    """What screening predicts."""
    input:
        RECORDS_BEGAN,
    output:
        f"{RESULTS}/selection/targets.parquet",
    log:
        f"{RESULTS}/logs/screening_targets.log",
    benchmark:
        f"{RESULTS}/benchmarks/screening_targets.tsv"
    localrule: True
    params:
        settings=lambda _: uses("case", "version", model=study.location, files=study.model.files),
    script:
        "../../scripts/screening_targets.py"


rule screen:
    """XGBoost on some of the splits."""
    input:
        targets=f"{RESULTS}/selection/targets.parquet",
        scenarios=f"{RESULTS}/scenarios/designs.parquet",
        designs=DESIGNS,
    output:
        metrics=f"{RESULTS}/selection/splits/chunk-{{chunk}}/metrics.parquet",
        gains=f"{RESULTS}/selection/splits/chunk-{{chunk}}/gains.parquet",
    log:
        f"{RESULTS}/logs/screen/chunk-{{chunk}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/screen/chunk-{{chunk}}.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=lambda w: uses(
            "seed",
            "screening.train_share",
            "screening.trees",
            "screening.depth",
            "screening.learning_rate",
            splits=study.splits_in(w.chunk),
        ),
    script:
        "../../scripts/screen.py"


rule compare_learners:
    """The other learners, on the first split."""
    input:
        targets=f"{RESULTS}/selection/targets.parquet",
        scenarios=f"{RESULTS}/scenarios/designs.parquet",
        designs=DESIGNS,
    output:
        f"{RESULTS}/selection/splits/other-learners.parquet",
    log:
        f"{RESULTS}/logs/compare_learners.log",
    benchmark:
        f"{RESULTS}/benchmarks/compare_learners.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=uses("seed", "screening.train_share"),
    script:
        "../../scripts/compare_learners.py"


rule select_parameters:
    """Ranks the parameters over all splits, and selects the first."""
    input:
        gains=[f"{folder}/gains.parquet" for folder in SPLITS],
    output:
        ranking=f"{RESULTS}/selection/ranking.parquet",
        gains=f"{RESULTS}/selection/gains.parquet",
    log:
        f"{RESULTS}/logs/select_parameters.log",
    benchmark:
        f"{RESULTS}/benchmarks/select_parameters.tsv"
    localrule: True
    params:
        settings=uses("seed", "screening.select"),
    script:
        "../../scripts/select_parameters.py"


rule collect_metrics:
    """The errors of all learners in one table."""
    input:
        metrics=[f"{folder}/metrics.parquet" for folder in SPLITS]
        + (rules.compare_learners.output if CONFIG.screening.compare else []),
    output:
        f"{RESULTS}/selection/metrics.parquet",
    log:
        f"{RESULTS}/logs/collect_metrics.log",
    benchmark:
        f"{RESULTS}/benchmarks/collect_metrics.tsv"
    localrule: True
    params:
        settings=uses("seed"),
    script:
        "../../scripts/collect_metrics.py"


if study.screens:
    RESULT_FILES += [*rules.select_parameters.output, *rules.collect_metrics.output]
