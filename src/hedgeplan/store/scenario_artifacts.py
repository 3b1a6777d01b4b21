"""The tables of scenarios that the workflow passes on. Unlike a user's, they are read exactly as written."""

from pathlib import Path

import numpy as np
import pandas as pd

from hedgeplan.store.artifacts import Provenance, read_artifact, read_metadata, write_artifact
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios


def write_sample(
    path: str | Path, scenarios: Scenarios, uncertainty: Uncertainty, provenance: Provenance, *, exhaustive: bool
) -> None:
    """A table that is `exhaustive` has every scenario of its distribution, and their probabilities."""
    labels = {"scenario": scenarios.labels} | ({"probability": scenarios.probabilities} if exhaustive else {})
    table = pd.concat([pd.DataFrame(labels), pd.DataFrame(scenarios.values, columns=list(scenarios.names))], axis=1)
    chosen = {name: names for name, names in scenarios.chosen(uncertainty).items() if name in scenarios.names}
    choices = {"choices": {p.name: p.choices for p in uncertainty.categories if p.name in chosen}} if chosen else {}
    multipliers = [p.name for p in uncertainty.parameters if p.kind == "multiplier" and p.name in scenarios.names]
    details = {"multipliers": multipliers, "whole": exhaustive, **choices}
    write_artifact(path, table.assign(**chosen), provenance, dict.fromkeys(multipliers, "1"), **details)


def read_sample(path: str | Path) -> Scenarios:
    table = read_artifact(path)
    labels = tuple(table.pop("scenario").tolist())
    metadata = read_metadata(path)
    for name, choices in metadata.get("choices", {}).items():
        table[name] = pd.Index(choices).get_indexer(table[name])
    exhaustive = metadata["whole"]
    probabilities = table.pop("probability").to_numpy() if exhaustive else np.full(len(labels), 1 / len(labels))
    return Scenarios(tuple(table.columns), np.ascontiguousarray(table.to_numpy(dtype=float)), labels, probabilities)
