"""The report at the end of the smallest real study."""

import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import yaml
from conftest import ROOT

SMALLEST = {
    "model": "farmer.py",
    "baselines": [],
    "dro": {"radii": []},
    "ranges": {"strategies": []},
    "flexibility": {"enabled": False},
}


@pytest.mark.slow
def test_a_run_ends_with_the_report_and_snakemake_gathers_it(tmp_path):
    for name in ("workflow", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("Snakefile", "examples/farmer.py"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(SMALLEST))
    (tmp_path / "farmer-labels.csv").write_text("name,label\nbeets,Sugar beet\n")
    for options in (["--cores", "2"], ["--report", "provenance.zip"]):
        command = [sys.executable, "-m", "snakemake", *options, "--configfile", "study.yaml"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr

    results = tmp_path / "results/default"
    page = (results / "report.html").read_text("utf-8")
    assert "<strong>-108,390</strong>" in page  # The textbook optimum.
    assert "<dt>Screening:</dt>" in page
    assert "Sugar beet" in (results / "figures/capacity-by-strategy.svg").read_text("utf-8")
    capacities = pd.read_excel(results / "report.xlsx", "Capacities").set_index("Technology")["In all"]
    assert capacities.round(3).to_dict() == {"Wheat": 170, "Corn": 80, "Sugar beet": 250}
    gathered = {name.rpartition("/")[2] for name in zipfile.ZipFile(tmp_path / "provenance.zip").namelist()}
    assert gathered >= {"report.html", "report.xlsx", "capacity-by-strategy.svg"}
