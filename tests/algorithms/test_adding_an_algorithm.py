"""The algorithm of docs/architecture.md, added to a copy of the package as that page says."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

SOLVE = """
import json, sys, hedgeplan
config = hedgeplan.load_config(None, {"solver.algorithm": "scipy"})
found = [hedgeplan.solve(model, method, config=config) for model, method in json.loads(sys.argv[1])]
print(json.dumps([[solution.status, solution.objective] for solution in found]))
"""


def test_every_method_takes_it_and_its_answers_are_checked(tmp_path, monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text().partition("An algorithm in one file")[2]
    algorithms = shutil.copytree(ROOT / "src/hedgeplan", tmp_path / "src/hedgeplan") / "algorithms"
    (algorithms / "by_scipy.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    line, registry = re.search(r"add the line `(.*?)`", page)[1], algorithms / "registry.py"
    registry.write_text(registry.read_text().replace("ALGORITHMS = {", f"ALGORITHMS = {{{line}"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "src"))
    farmer, whole = str(ROOT / "examples/farmer.py"), str(ROOT / "tests/data/faults/big_m_fractional_binary.py")
    asked = json.dumps([[farmer, "expected"], [farmer, "min-max"], [whole, "expected"]])

    done = subprocess.run([sys.executable, "-c", SOLVE, asked], cwd=tmp_path, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    mean, worst, fractional = json.loads(done.stdout)
    # By Birge and Louveaux.
    assert (mean, worst) == (["optimal", pytest.approx(-108_390)], ["optimal", pytest.approx(-59_950)])
    assert fractional[0] == "precision_limit"
