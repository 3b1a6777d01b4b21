"""The tables that the report needs from the model itself."""

import platform
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import metadata
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.simulation import simulate
from hedgeplan.models.base import ModelSource, Presentation
from hedgeplan.models.energyscope import presentation as energyscope
from hedgeplan.models.energyscope.reader import read_case
from hedgeplan.models.presentation import Label, Labels, Part, plain_parts, readable
from hedgeplan.models.pypsa.library import CAPACITIES
from hedgeplan.models.pypsa.years import NETWORK
from hedgeplan.problem.plan import Plan, plan_vector
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios

_LIBRARIES = ("snakemake", "highspy", "pyomo", "numpy", "scipy", "pandas", "xgboost", "xgboost-cpu", "scikit-learn")
_USUAL_NAMES = {
    "onwind": "Onshore wind",
    "offwind": "Offshore wind",
    "ror": "Run of river",
    "PHS": "Pumped hydro",
    "H2": "Hydrogen",
    "AC": "AC lines",
    "DC": "DC links",
}
_USUAL_COLOURS = {
    "solar|pv": "yellow",
    "offwind|offshore": "sky",
    "wind": "blue",
    "gas|[oc]cgt": "orange",
    "hydro(?!gen)|ror": "green",
    "batter": "grey",
    "coal|lignite|oil|diesel": "black",
}
"""Both are for carriers that have none of their own."""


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


def describe_networks(
    problem: TwoStageProblem,
    buses: pd.DataFrame,
    assets: pd.DataFrame,
    carriers: Mapping[str, Sequence[str]],
    power: str,
    given: Labels,
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The same for PyPSA networks, from their inventory. Each part has its node, and the details have the places."""
    free, assets = assets.variable[assets.is_free], assets[~assets.is_free].reset_index(drop=True)
    colours = {name: carriers.get(name, ("", ""))[1] or _usual_colour(name) for name in (*carriers, *assets["item"])}
    labels = {
        name: Label(carriers.get(name, ("",))[0] or _USUAL_NAMES.get(name, ""), colour)
        for name, colour in colours.items()
    }
    labels |= {
        f"{kind} {name}": replace(labels[name], text=labels[name].text or readable(name))
        for kind in CAPACITIES
        for name in assets["item"]
    }  # Screening's sums.
    labels |= {row.variable: Label(row.name, colours[row.item]) for row in assets.itertuples()}
    countries, regions = _countries(), buses.drop_duplicates("region")
    for row in regions.itertuples():
        labels.setdefault(row.region, Label(countries.get(row.region * row.is_country, row.region)))
    labels[NETWORK] = Label("Weather year")
    parts = [Part(row.variable, row.item, row.group, row.unit, row.installed) for row in assets.itertuples()]
    existing = dict(zip(assets.variable, assets.existing, strict=True))
    variables, labelled = describe(problem, Presentation(parts, labels, existing), given)

    nodes = buses[buses.bus.isin([*assets.node, *assets.to_node, *buses.node[buses.main]])].set_index("bus")
    variables = variables.join(assets[["node", "to_node"]]).fillna({"node": "", "to_node": ""})
    (years,) = problem.uncertainty.categories
    places = {
        "nodes": nodes[["region", "x", "y"]].to_dict("index"),
        "regions": buses.region[buses.main].unique().tolist(),
        "carrier": buses.carrier[buses.main].iloc[0],
        "power": power,
        "years": dict(zip(years.choices, years.weights, strict=True)),
    }
    return variables, labelled, {"places": places, "arbitrary": free[free.isin(problem.first_stage.names)].tolist()}


def _usual_colour(carrier: str) -> str:
    return next((colour for pattern, colour in _USUAL_COLOURS.items() if re.search(pattern, carrier.casefold())), "")


def _countries() -> dict[str, str]:
    """By their ISO codes, from the table that comes with the time zones."""
    lines = files("tzdata.zoneinfo").joinpath("iso3166.tab").read_text("utf-8").splitlines()
    names = {line[:2]: line[3:] for line in lines if line and not line.startswith("#")} | {"GB": "United Kingdom"}
    return {code: re.sub(r"(.+) \((North|South)\)", r"\2 \1", name) for code, name in names.items()}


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
