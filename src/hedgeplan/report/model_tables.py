"""The tables that the report needs from the model itself."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.simulation import simulate
from hedgeplan.models.base import ModelSource, Presentation
from hedgeplan.models.energyscope import presentation as energyscope
from hedgeplan.models.energyscope.reader import read_case
from hedgeplan.models.presentation import Labels, label_files, plain_parts, read_labels
from hedgeplan.models.pypsa import presentation as networks
from hedgeplan.models.pypsa.compiled_year import Head
from hedgeplan.problem.plan import Plan, plan_vector
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios

_LIBRARIES = ("snakemake", "highspy", "pyomo", "numpy", "scipy", "pandas", "xgboost", "xgboost-cpu", "scikit-learn")


def describe(problem: TwoStageProblem, shown: Presentation, given: Labels) -> tuple[pd.DataFrame, pd.DataFrame]:
    """How the variables add up to what is drawn, and the label and colour of each name.

    What a variable's bounds force on every plan counts as existing, unless the model gives another amount.
    """
    parts, labels = shown.parts or plain_parts(problem), given.with_defaults(shown.labels)
    names = [*given.names, *shown.labels, *problem.first_stage.names, *problem.uncertainty.names]
    names += [name for part in parts for name in (part.item, part.group)]
    rows = [(name, labels[name].text, labels[name].colour) for name in dict.fromkeys(names)]
    first, table = problem.first_stage, pd.DataFrame(map(asdict, parts)).astype({"available": float, "year": float})
    least = dict(zip(first.names, np.clip(0.0, first.lower, first.upper), strict=True)) | dict(shown.existing)
    costs = dict(zip(first.names, problem.unit_costs, strict=True))
    return (
        table.assign(existing=table.variable.map(least), unit_cost=table.variable.map(costs)),
        pd.DataFrame(rows, columns=["name", "label", "colour"]),
    )


def describe_network(model: Path, nominal: Head, problem: TwoStageProblem) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same for PyPSA networks, from their nominal year."""
    assets = {name: nominal.assets[name] for name in problem.candidates}
    shown = Presentation(networks.capacity_parts(assets), networks.network_labels(assets, nominal.carriers))
    return describe(problem, shown, read_labels(label_files(model)))


def flow_table(model: ModelSource, overrides: Mapping[str, Any], plans: Mapping[str, Plan]) -> pd.DataFrame:
    """The yearly flows of energy of each plan, with every parameter nominal."""
    case = read_case(model.path, overrides)
    problem, rows = energyscope.metered_problem(case), []
    for strategy, plan in plans.items():
        if not plan:
            continue
        x = plan_vector(problem, plan, strategy)
        operation = simulate(problem, x, Scenarios.nominal()).iloc[0]
        if operation.feasible:
            rows += [(strategy, *link, flow) for link, flow in energyscope.energy_flows(case, operation).items()]
    return pd.DataFrame(rows, columns=["strategy", "source", "target", "flow"])


def versions(*more: str) -> dict[str, str]:
    found = {"Python": platform.python_version()}
    for name in (*_LIBRARIES, *more):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
