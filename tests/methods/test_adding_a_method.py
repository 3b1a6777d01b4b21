"""The method of docs/architecture.md, added to a copy of the package as that page says."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT
from studies import Study

FARMER = str(ROOT / "examples/farmer.py")
# The farmer's costs by Birge and Louveaux: with the worst harvest, and on average over all three.
WORST, MEAN = -59_950, -108_390


@pytest.fixture(autouse=True)
def with_the_method(tmp_path, monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text().partition("A method in one file")[2]
    methods = shutil.copytree(ROOT / "src/hedgeplan", tmp_path / "src/hedgeplan") / "methods"
    (methods / "dearest.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    line, registry = re.search(r"add the line `(.*?)`", page)[1], methods / "registry.py"
    registry.write_text("from hedgeplan.methods import dearest\n" + registry.read_text().replace("= [", f"= [{line}"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "src"))


def test_the_command_takes_it_and_its_flag(tmp_path):
    command = [sys.executable, "-c", "from hedgeplan.cli.app import app; app()", "solve", FARMER, "--json"]
    done = subprocess.run([*command, "--method", "dearest", "--count", "1"], cwd=tmp_path, capture_output=True)

    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["objective"] == pytest.approx(WORST, rel=1e-4)


def test_a_study_takes_it_and_its_settings(tmp_path):
    strategies = {"careful": {"method": "dearest", "dearest": {"count": 1}}, "plain": {"method": "dearest"}}
    study = Study.new(tmp_path, {"model": FARMER, "baselines": [], "dearest": {"count": 3}, "strategies": strategies})
    study.run(targets=["plans/careful", "plans/plain"])

    assert study.metadata("plans/careful")["objective"] == pytest.approx(WORST, rel=1e-4)
    assert study.metadata("plans/plain")["objective"] == pytest.approx(MEAN, rel=1e-4)
