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
    own = {"scenario": scenarios.labels} | ({"probability": scenarios.probabilities} if exhaustive else {})
    table = pd.concat([pd.DataFrame(own), pd.DataFrame(scenarios.values, columns=list(scenarios.names))], axis=1)
    multipliers = [p.name for p in uncertainty.parameters if p.kind == "multiplier" and p.name in scenarios.names]
    write_artifact(path, table, provenance, dict.fromkeys(multipliers, "1"), multipliers=multipliers, whole=exhaustive)


def read_sample(path: str | Path) -> Scenarios:
    table = read_artifact(path)
    labels = tuple(table.pop("scenario").tolist())
    exhaustive = read_metadata(path)["whole"]
    probabilities = table.pop("probability").to_numpy() if exhaustive else np.full(len(labels), 1 / len(labels))
    return Scenarios(tuple(table.columns), np.ascontiguousarray(table.to_numpy(dtype=float)), labels, probabilities)
