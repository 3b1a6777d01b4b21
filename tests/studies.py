"""A copy of the workflow to run in tests."""

import shutil
import subprocess
import sys
from fnmatch import fnmatch

import pandas as pd
import yaml
from conftest import ROOT

from hedgeplan.config.reader import merged, nested
from hedgeplan.store.artifacts import read_metadata

TINY = {
    "solver": {"gap": 0.01},
    "designs": {"samples": 24, "chunk": 12},
    "screening": {"splits": 2, "chunk": 1, "select": 1, "trees": 10},
    "stochastic": {
        "distributions": ["lognormal"],
        "ladder": [{"samples": 3, "replications": 2}, {"samples": 5, "replications": 2}],
        "target_gap": 10,
        "evaluation_samples": 20,
        "value_samples": 2,
    },
    "dro": {"references": ["uniform"], "radii": ["25%"], "samples": 10, "feasibility_samples": 5},
    "distributions": {"my-normal": {"family": "normal", "sigma": 0.1}},
    "simulation": {"distributions": ["my-normal"], "samples": 20},
    "ranges": {"candidates": [], "epsilon": "1%", "time_limit": 1},
}
COMPARISONS = {"summary", "differences", "recommendation", "strategies", "explanation", "prices"}
COMPARISONS |= {"commitments", "commitment_plans"}
WITHOUT_HEDGES = {
    "strategies": {"every-price": None, "least-regret": None},
    "uncertainty": {"first_stage": "nominal"},
    "sampling": "monte-carlo",
}
"""Those of the quick config have a test of their own."""


class Study:
    hedges = False

    def __init__(self, folder, base=TINY):
        self.folder, self.results, self.base = folder, folder / "results/default", base

    @classmethod
    def new(cls, folder, base=TINY):
        for name in ("config", "workflow", "scripts"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        (folder / "profiles").symlink_to((ROOT / "profiles").readlink())
        return cls(folder, base)

    def copy(self, folder):
        return Study(shutil.copytree(self.folder, folder, symlinks=True), self.base)

    def command(self, settings=None, cores=2, targets=()):
        values = merged({} if self.hedges else WITHOUT_HEDGES, self.base, nested(settings or {}))
        (self.folder / "tiny.yaml").write_text(yaml.safe_dump(values))
        files = [f"results/default/{name}.parquet" for name in targets]
        return [sys.executable, "-m", "snakemake", *files, "--cores", str(cores), "--configfile", "tiny.yaml"]

    def snakemake(self, settings=None, cores=2, targets=()):
        return subprocess.run(self.command(settings, cores, targets), cwd=self.folder, capture_output=True, text=True)

    def run(self, settings=None, cores=2, targets=()):
        """The artifacts that it wrote."""
        before = self.artifacts()
        self.last = self.snakemake(settings, cores, targets)
        assert self.last.returncode == 0, self.last.stderr
        return {name for name, written in self.artifacts().items() if written != before.get(name)}

    def artifacts(self):
        files = self.results.rglob("*.parquet")
        return {str(file.relative_to(self.results).with_suffix("")): file.stat().st_mtime_ns for file in files}

    def table(self, name):
        return pd.read_parquet(self.results / f"{name}.parquet")

    def metadata(self, name):
        return read_metadata(self.results / f"{name}.parquet")


def matching(names, *patterns):
    return {name for name in names if any(fnmatch(name, pattern) for pattern in patterns)}
