"""`make paper`, at tiny sizes."""

import subprocess
import sys

import pandas as pd
import yaml
from studies import Study

SIZES = {
    "solver": {"gap": 0.01},
    "designs": {"samples": 20, "chunk": 20},
    "screening": {"splits": 2, "chunk": 2, "trees": 10},
    "stochastic": {
        "ladder": [{"samples": 3, "replications": 2}],
        "target_gap": 10,
        "evaluation_samples": 4,
        "value_samples": 2,
    },
    "dro": {"radii": ["min"], "samples": 4},
    # No plan on so few scenarios builds storage, and the report must cope with a sector that only another plan has.
    "strategies": {"stores": {"samples": 1, "fix": {"capacity.POWER2GAS": 1}}},
    "simulation": {"samples": 6},
    "ranges": {"candidates": ["WIND"], "time_limit": 1},
    "flexibility": {"enabled": False},
    "explain": {"effort": 0},
}


def test_the_papers_config_runs_through_to_its_page_and_workbook(tmp_path):
    Study.new(tmp_path)
    (tmp_path / "sizes.yaml").write_text(yaml.safe_dump(SIZES))
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--configfile", "config/paper.yaml", "sizes.yaml"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

    results = tmp_path / "results/paper"
    assert "<h3>What to build</h3>" in (results / "report.html").read_text("utf-8")
    built = pd.read_excel(results / "report.xlsx", "What to build")
    assert built.Technology.notna().all()
    assert (built["In all"] > 0).all()
    assert "Storage" not in set(built.Sector)
