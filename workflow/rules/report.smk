from hedgeplan.models.presentation import label_files


rule report_labels:
    """What the model's names mean to a reader."""
    input:
        problem=PROBLEM,
        records=RECORDS_BEGAN,
    output:
        variables=f"{RESULTS}/report/variables.parquet",
        labels=f"{RESULTS}/report/labels.parquet",
    log:
        f"{RESULTS}/logs/report/labels.log",
    benchmark:
        f"{RESULTS}/benchmarks/report/labels.tsv"
    localrule: True
    params:
        settings=lambda _: uses("case", "version", model=study.location, files=label_files(study.model.path)),
    script:
        "../../scripts/report_labels.py"


rule report_flows:
    """The flows of energy of every plan in a nominal year."""
    input:
        problem=PROBLEM,
        plans=PLANS,
    output:
        f"{RESULTS}/report/flows.parquet",
    log:
        f"{RESULTS}/logs/report/flows.log",
    benchmark:
        f"{RESULTS}/benchmarks/report/flows.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        settings=lambda _: uses(
            "case",
            "version",
            model=study.location,
            files=study.model.problem_files,
            strategies=study.strategies,
        ),
    script:
        "../../scripts/report_flows.py"


rule report_page:
    """The page, the workbook and the figures."""
    input:
        RESULT_FILES,
        PLANS,
        SIMULATIONS,
        # By name, since PyPSA networks have a rule of their own for these.
        f"{RESULTS}/report/variables.parquet",
        f"{RESULTS}/report/labels.parquet",
        rules.report_flows.output if study.model.has_energy_flows else [],
    output:
        # With `update`, Snakemake leaves them for the job to replace, which keeps a copy of an edited one.
        page=report(update(f"{RESULTS}/report.html"), caption="../report/page.rst", category="Report"),
        workbook=report(update(f"{RESULTS}/report.xlsx"), caption="../report/workbook.rst", category="Report"),
        # Snakemake empties such a folder, so the user gets copies in figures/.
        figures=report(
            directory(f"{RESULTS}/report/figures"),
            patterns=["{name}.svg"],
            caption="../report/figure.rst",
            category="Figures",
        ),
    log:
        f"{RESULTS}/logs/report/page.log",
    benchmark:
        f"{RESULTS}/benchmarks/report/page.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        settings=uses("version", results=RESULTS),
    script:
        "../../scripts/report_page.py"


report: "../report/workflow.rst"


RESULT_FILES = [*RESULT_FILES, *rules.report_page.output]
