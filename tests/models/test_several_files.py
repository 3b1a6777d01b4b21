"""MODEL as a list of files, as in a user's own Snakemake rule."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pypsa
import pytest
import yaml
from conftest import ROOT, command, json_of

from hedgeplan.config.reader import load_config
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.workflow.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
ISLAND, LP = ROOT / "examples/pypsa/island", ROOT / "examples/lp"
PAGE = (ROOT / "docs/pypsa-workflows.md").read_text("utf-8")


def placed(folder, *names):
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ISLAND / "calm.nc", path)
    return paths


def weights(files):
    return {year.name: pytest.approx(year.weight) for year in find_model(files).networks.years}


def test_the_documented_rule_runs_beside_the_workflow_s_own_config(tmp_path):
    runs, years = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "Snakefile").write_text(re.findall(r"```python\n(rule .*?)```", PAGE, re.DOTALL)[0])
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(runs)
    for run, demand in zip(yaml.safe_load(years), (10.0, 30.0), strict=True):
        n = pypsa.Network()
        n.add("Bus", "b")
        n.add("Load", "town", bus="b", p_set=demand)
        n.add("Generator", "gas", bus="b", p_nom_extendable=True, capital_cost=600.0)
        n.meta = {"version": "v2026.08.0", "electricity": {}, "solving": {"options": {"load_shedding": 1000}}}
        (folder := tmp_path / "resources" / run / "networks").mkdir(parents=True)
        n.export_to_netcdf(folder / "base_s_50_elec_.nc")

    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    line = [sys.executable, "-m", "snakemake", "--cores", "1", "results/hedged.nc"]
    run = subprocess.run(line, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    answer = json.loads((tmp_path / "results/hedged.json").read_text())
    assert answer["plan"] == {"Generator.p_nom[gas]": pytest.approx(10)}
    assert answer["objective"] == pytest.approx(10 * 600 + 20 * 1000 / 2)


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["a/2001.nc", "b/2002.nc"], ["2001", "2002"]),
        (["r/2001/networks/base.nc", "r/2002/networks/base.nc"], ["2001", "2002"]),
        (["wet/a.nc", "wet/b.nc", "dry/a.nc"], ["wet-a", "wet-b", "dry-a"]),
    ],
)
def test_years_are_called_after_what_tells_their_paths_apart(tmp_path, files, names):
    assert list(weights(placed(tmp_path, *files))) == names


def test_some_files_of_a_folder_keep_its_weights_and_a_given_table_wins(tmp_path):
    a, b, _ = placed(tmp_path / "years", "a.nc", "b.nc", "c.nc")
    (tmp_path / "years/weights.csv").write_text("network,weight\na,1\nb,3\nc,6\n")
    (tmp_path / "weights.csv").write_text("network,weight\na,1\nb,1\n")
    assert weights([a, b]) == {"a": 0.25, "b": 0.75}
    assert weights([a, b, tmp_path / "weights.csv"]) == {"a": 0.5, "b": 0.5}
    assert find_model([a, b, ISLAND / "uncertainty.csv"]).uncertainty().numeric


def test_no_file_of_a_list_is_ignored(tmp_path):
    a, b = placed(tmp_path, "x/a.nc", "y/b.nc")
    shutil.copy(ISLAND / "uncertainty.csv", a.parent)
    for files, fault in [
        ([a, b], "uncertainty.csv: this is not read"),
        ([b, b], "given twice"),
        ([b, tmp_path / "c.nc"], "c.nc: no such file"),
        ([b, LP / "calm.lp"], "calm.lp: several files as MODEL are all PyPSA networks, or all LP"),
    ]:
        with pytest.raises(InputError, match=fault):
            find_model(files).uncertainty()


def test_lp_files_one_by_one_are_their_folder():
    first_stage = "--first-stage", "capacity(*"
    together = json_of("solve", LP, *first_stage)["objective"]
    assert json_of("solve", *sorted(LP.iterdir()), *first_stage)["objective"] == pytest.approx(together)
    assert json_of("solve", LP / "calm.lp", LP / "usual.lp", *first_stage)["objective"] != pytest.approx(together)


def test_a_new_study_keeps_its_list_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    placed(tmp_path, "years/a.nc", "years/b.nc", "years/c.nc")
    assert command("init", "study", "--model", "years/a.nc", "--model", "years/c.nc").exit_code == 0
    monkeypatch.chdir("study")
    settings = Study(load_config("config/config.yaml")).location
    assert list(weights(settings)) == ["a", "c"]
