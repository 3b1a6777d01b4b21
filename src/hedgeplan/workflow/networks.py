"""The jobs that a study of PyPSA networks has for each year, and the files that they pass on."""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hedgeplan.config import Config
from hedgeplan.models.pypsa.account import account_of
from hedgeplan.models.pypsa.additions import Account
from hedgeplan.models.pypsa.compiled_year import Head
from hedgeplan.models.pypsa.joiner import Joiner
from hedgeplan.models.pypsa.presentation import Asset
from hedgeplan.models.pypsa.source import Networks
from hedgeplan.models.pypsa.years import SET_ASIDE
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.store.snapshots import ProblemInParts, StoredBlock, read_snapshot
from hedgeplan.uncertainty.folds import dealt
from hedgeplan.uncertainty.parameters import Uncertainty

SINGLE_YEAR, FOLD = "single year", "fold"
"""Kinds of plan in `years.parquet`, beside the strategies."""


def file_name(year: str) -> str:
    """A scenario's name may hold anything, and some file systems ignore letter case."""
    plain = re.sub(r"[^a-z0-9_-]", "_", year.lower())[:60]
    return year if plain == year else f"{plain}-{hashlib.sha256(year.encode()).hexdigest()[:8]}"


def read_head(path: str | Path) -> Head:
    return read_snapshot(path, (Head, FirstStage, Asset, Account))


def joined(networks: Networks, uncertainty: Uncertainty, files: Any, folder: Path) -> ProblemInParts:
    """The files are in the order of `nominal_first`. No block is read: the result says where each is, from `folder`."""
    names = [year.name for year in networks.nominal_first]
    heads, coarse = list(map(read_head, files.heads)), list(map(read_head, files.coarse_heads))
    joiner = Joiner(dict(zip(names, heads, strict=True)), networks.uncertainty, networks.settings, coarse)

    def stored(of_years: Sequence[Head], blocks: Sequence[str]) -> dict[str, StoredBlock]:
        return {
            name: StoredBlock(os.path.relpath(file, folder), *joiner.placement(head))
            for name, head, file in zip(names, of_years, blocks, strict=False)
        }

    problem = replace(joiner.problem(account_of(heads, coarse, networks.settings.step)), uncertainty=uncertainty)
    return ProblemInParts(problem, stored(heads, files.blocks), stored(coarse, files.coarse_blocks))


def year_tests(uncertainty: Uncertainty, config: Config) -> Mapping[str, dict[str, Any]]:
    """By the name of its job: the years that a plan is made on, and those that it is tested on."""
    (category,) = uncertainty.categories
    planned = [str(label) for label in category.outcomes().labels]
    tests: dict[str, dict[str, Any]] = {}
    if len(category.choices) > 1:
        nominal = category.choices[int(category.nominal)]
        for year in sorted(sorted(planned, key=lambda year: year != nominal)[: config.pypsa.single_year_plans]):
            test = {"kind": SINGLE_YEAR, "plan": year, "planned_on": [year], "tested_on": list(category.choices)}
            tests[f"single-{file_name(year)}"] = test
    for fold, held in enumerate(dealt(planned, config.fold_count) if planned[1:] else (), 1):
        others = [year for year in planned if year not in held]
        tests[f"fold-{fold}"] = {"kind": FOLD, "plan": str(fold), "planned_on": others, "tested_on": held}
    return tests


def years_set_aside(uncertainty: Uncertainty) -> list[str]:
    aside = uncertainty.distributions.get(SET_ASIDE)
    return [str(label) for label in aside.tables[0].labels] if aside and aside.tables else []
