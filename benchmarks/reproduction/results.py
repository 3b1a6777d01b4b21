"""The results of `make paper`, as the comparison reads them."""

from pathlib import Path
from typing import Any

import pandas as pd

from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.snapshots import read_problem


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = self.table("summary").set_index(["strategy", "distribution"])
        self.differences = self.table("differences").set_index(["strategy", "against", "distribution"])
        self.ranking, self.metrics = self.table("selection/ranking"), self.table("selection/metrics")
        self.problem = read_problem(folder / "problem.parquet")
        strategies = self.summary.index.unique("strategy")
        self.power = pd.DataFrame({name: self._power(name) for name in strategies}).T
        """The electric capacity of each strategy, in the paper's eight targets."""

    def table(self, name: str) -> pd.DataFrame:
        return read_artifact(self.folder / f"{name}.parquet")

    def solve(self, strategy: str) -> dict[str, Any]:
        return read_metadata(self.folder / f"plans/{strategy}.parquet")

    def distance(self, one: str, other: str) -> float:
        """In GW."""
        return (self.power.loc[one] - self.power.loc[other]).abs().sum()

    def jobs(self) -> pd.DataFrame:
        """Snakemake's measurements of each job, by the path of its benchmark file."""
        folder = self.folder / "benchmarks"
        files = sorted(folder.rglob("*.tsv"))
        table = pd.concat([pd.read_csv(file, sep="\t", na_values="-") for file in files])
        return table.set_axis([file.relative_to(folder).as_posix() for file in files])

    def _power(self, strategy: str) -> dict[str, float]:
        terms = self.table("selection/targets").merge(self.table(f"plans/{strategy}"), on="variable")
        return (terms.weight * terms.value).groupby(terms.target, sort=False).sum().to_dict()
