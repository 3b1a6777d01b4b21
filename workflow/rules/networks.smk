# Only for PyPSA networks. The first rules take the place of those that would build all years in one job.
from hedgeplan.models.pypsa.sizes import memory_needed
from hedgeplan.store.shared_folder import RECORD
from hedgeplan.store.stages import Stage
from hedgeplan.workflow.networks import file_name, year_tests, years_set_aside

YEARS = {file_name(year.name): year for year in study.model.networks.nominal_first}
YEAR_TESTS = year_tests(study.uncertainty, CONFIG)
SET_ASIDE = years_set_aside(study.uncertainty)
EQUATION_KEYS = [
    "pypsa.workflow",
    "pypsa.extra_functionality",
    "pypsa.shedding_carriers",
    "pypsa.region",
    "pypsa.value_of_lost_load",
    "pypsa.mean_limits",
    "pypsa.transmission_losses",
    "pypsa.linearized_unit_commitment",
]
ALL_YEARS_MB = round(1000 * memory_needed(list(YEARS.values())))


ruleorder: join_years > compile_model
ruleorder: network_targets > screening_targets


def year_settings(year, *keys):
    name = YEARS[year].name
    files = study.model.files_of(name)
    return uses("version", *EQUATION_KEYS, *keys, model=study.location, year=name, files=files)


rule compile_year:
    """One network, through PyPSA. It reads no other."""
    input:
        RECORDS_BEGAN,
    output:
        head=f"{RESULTS}/compiled/{{year}}/head.parquet",
        block=f"{RESULTS}/compiled/{{year}}/block.parquet",
    log:
        f"{RESULTS}/logs/compile_year/{{year}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/compile_year/{{year}}.tsv"
    wildcard_constraints:
        year=one_of(YEARS),
    resources:
        mem_mb=doubling(max(1000, round(1000 * memory_needed(list(YEARS.values())[:1])))),
        runtime=doubling(15),
    params:
        settings=lambda w: year_settings(w.year),
    script:
        "../../scripts/compile_year.py"


use rule compile_year as compile_year_on_longer_steps with:
    output:
        head=f"{RESULTS}/compiled/{{year}}/coarse-head.parquet",
        block=f"{RESULTS}/compiled/{{year}}/coarse-block.parquet",
    log:
        f"{RESULTS}/logs/compile_year_on_longer_steps/{{year}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/compile_year_on_longer_steps/{{year}}.tsv"
    params:
        settings=lambda w: year_settings(w.year, "pypsa.step"),


rule join_years:
    """The first stage, and where each year's block is. A job reads a block only if a scenario has it."""
    input:
        heads=expand(rules.compile_year.output.head, year=YEARS),
        blocks=expand(rules.compile_year.output.block, year=YEARS),
        coarse_heads=expand(rules.compile_year_on_longer_steps.output.head, year=YEARS if CONFIG.pypsa.step else []),
        coarse_blocks=expand(rules.compile_year_on_longer_steps.output.block, year=YEARS if CONFIG.pypsa.step else []),
        records=RECORDS_BEGAN,
    output:
        PROBLEM,
    log:
        f"{RESULTS}/logs/join_years.log",
    benchmark:
        f"{RESULTS}/benchmarks/join_years.tsv"
    localrule: not CONFIG.pypsa.mean_limits
    resources:
        mem_mb=doubling(max(1000, ALL_YEARS_MB if CONFIG.pypsa.mean_limits else 0)),
        runtime=doubling(60),
    params:
        # With the digests, since the result may be the same bytes when only a block has changed.
        settings=lambda _: uses(
            "version",
            *EQUATION_KEYS,
            *study.keys_of_uncertainty,
            "pypsa.currency",
            "pypsa.step",
            model=study.location,
            files=study.model.files,
        ),
    script:
        "../../scripts/join_years.py"


rule network_targets:
    """What screening predicts: the capacity of each carrier."""
    input:
        problem=PROBLEM,
    output:
        f"{RESULTS}/selection/targets.parquet",
    log:
        f"{RESULTS}/logs/screening_targets.log",
    benchmark:
        f"{RESULTS}/benchmarks/screening_targets.tsv"
    localrule: True
    params:
        settings=uses(),
    script:
        "../../scripts/network_targets.py"


rule planned_networks:
    """The nominal network with each strategy's capacities. One job, since PyPSA is slow to start."""
    input:
        plans=PLANS,
    output:
        # Not the folder, which Snakemake would delete with the user's files in it.
        update(f"{RESULTS}/networks/{RECORD}"),
    log:
        f"{RESULTS}/logs/planned_networks.log",
    benchmark:
        f"{RESULTS}/benchmarks/planned_networks.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        settings=lambda _: uses(
            "version",
            *EQUATION_KEYS,
            "pypsa.years",
            "pypsa.nominal_network",
            "pypsa.test_networks",
            model=study.location,
            strategies=study.strategies,
            files=study.model.files_of(next(iter(YEARS.values())).name),
        ),
    script:
        "../../scripts/planned_networks.py"


rule plan_on_some_years:
    """A plan for one year, or for all but a fold, and its cost in others."""
    input:
        problem=PROBLEM,
    output:
        f"{RESULTS}/years/{{test}}.parquet",
    log:
        f"{RESULTS}/logs/years/{{test}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/years/{{test}}.tsv"
    wildcard_constraints:
        test=one_of(YEAR_TESTS),
    threads: solving_threads
    resources:
        mem_mb=doubling(max(1000, ALL_YEARS_MB)),
        runtime=doubling(30),
    params:
        settings=lambda w: uses("version", "solver", **YEAR_TESTS[w.test]),
    script:
        "../../scripts/costs_in_years.py"


rule test_on_years_set_aside:
    """A strategy's plan in the years that no plan was made on."""
    input:
        problem=PROBLEM,
        plan=f"{RESULTS}/plans/{{strategy}}.parquet",
    output:
        f"{RESULTS}/years/set-aside/{{strategy}}.parquet",
    log:
        f"{RESULTS}/logs/years/set-aside/{{strategy}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/years/set-aside/{{strategy}}.tsv"
    threads: solving_threads
    resources:
        mem_mb=doubling(max(1000, ALL_YEARS_MB)),
        runtime=doubling(15),
    params:
        settings=lambda w: uses(kind="strategy", plan=w.strategy, planned_on=[], tested_on=SET_ASIDE),
    script:
        "../../scripts/costs_in_years.py"


NETWORK_YEARS = expand(rules.plan_on_some_years.output, test=YEAR_TESTS)
NETWORK_YEARS += expand(rules.test_on_years_set_aside.output, strategy=study.strategies if SET_ASIDE else [])
RESULT_FILES += rules.planned_networks.output
if NETWORK_YEARS and not FOLDS:
    RESULT_FILES += rules.collect_years.output
elif not FOLDS:
    study.leave_out(Stage.OTHER_YEARS, "there is one network, or the pypsa settings ask for none.")
