# Only for PyPSA networks: where a plan builds, and how the recommended one runs.
from hedgeplan.models.presentation import label_files
from hedgeplan.store.shared_folder import RECORD

NETWORK_KEYS = ["version", *EQUATION_KEYS, "pypsa.years", "pypsa.nominal_network", "pypsa.test_networks"]


ruleorder: network_labels > report_labels


rule network_inventory:
    """The buses and the assets of the nominal year."""
    input:
        RECORDS_BEGAN,
    output:
        buses=f"{RESULTS}/report/buses.parquet",
        assets=f"{RESULTS}/report/assets.parquet",
    log:
        f"{RESULTS}/logs/report/inventory.log",
    benchmark:
        f"{RESULTS}/benchmarks/report/inventory.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        settings=lambda _: uses(
            *NETWORK_KEYS, model=study.location, files=study.model.files_of(next(iter(YEARS.values())).name)
        ),
    script:
        "../../scripts/network_inventory.py"


rule network_labels:
    """The networks' carriers and places, in their own names and colours."""
    input:
        **rules.network_inventory.output,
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
        settings=lambda _: uses("version", model=study.location, files=label_files(study.model.path)),
    script:
        "../../scripts/network_labels.py"


rule dispatch:
    """The recommended plan in each year, as a solved network."""
    input:
        problem=PROBLEM,
        recommendation=rules.recommend.output[0],
        plans=PLANS,
        records=RECORDS_BEGAN,
    output:
        # Not the folder, which Snakemake would delete with the user's files in it.
        record=update(f"{RESULTS}/dispatch/{RECORD}"),
        years=f"{RESULTS}/region_years.parquet",
        week=f"{RESULTS}/report/week.parquet",
    log:
        f"{RESULTS}/logs/dispatch.log",
    benchmark:
        f"{RESULTS}/benchmarks/dispatch.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(max(1000, ALL_YEARS_MB)),
        runtime=doubling(30),
    params:
        settings=lambda _: uses(
            *NETWORK_KEYS,
            "simulation.enforce_cap",
            model=study.location,
            strategies=study.strategies,
            files=study.model.files,
        ),
    script:
        "../../scripts/dispatch.py"


rule planning_prices:
    """The prices of the solve that made the recommended plan."""
    input:
        unpack(inputs_of_all_plans),
        problem=PROBLEM,
        recommendation=rules.recommend.output[0],
        buses=rules.network_inventory.output.buses,
    output:
        f"{RESULTS}/planning_prices.parquet",
    log:
        f"{RESULTS}/logs/planning_prices.log",
    benchmark:
        f"{RESULTS}/benchmarks/planning_prices.tsv"
    threads: planning_threads
    resources:
        mem_mb=doubling(max(2000, 2 * ALL_YEARS_MB)),
        runtime=doubling(60),
    params:
        settings=lambda _: uses("pypsa.currency", plans={name: study.plan_settings(name) for name in SOLVED}),
    script:
        "../../scripts/planning_prices.py"


rule regions:
    """The recommended plan, with a row for each region."""
    input:
        **rules.network_inventory.output,
        years=rules.dispatch.output.years,
        prices=rules.planning_prices.output if CONFIG.prices.enabled else [],
        plans=PLANS,
    output:
        f"{RESULTS}/regions.parquet",
    log:
        f"{RESULTS}/logs/regions.log",
    benchmark:
        f"{RESULTS}/benchmarks/regions.tsv"
    localrule: True
    params:
        settings=uses(strategies=study.strategies),
    script:
        "../../scripts/regions.py"


RESULT_FILES += [*rules.dispatch.output, *rules.regions.output]
RESULT_FILES += rules.planning_prices.output if CONFIG.prices.enabled else []
