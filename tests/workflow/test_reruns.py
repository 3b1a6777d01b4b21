"""Reruns follow the content of a user's files, and not their dates."""

import os
import shutil
import subprocess

import pytest
from conftest import edit
from studies import Study

pytestmark = pytest.mark.xdist_group("reruns")

CONFIG = {
    "model": "model.py",
    "distributions": {"history": {"scenarios": "history.csv"}},
    "strategies": {
        "hopeful": {
            "method": "optimistic",
            "distribution": "history",
            "radii": [1],
            "optimistic": {"reference_table": "references.csv"},
        }
    },
}
FILES = {
    "model.py": """\
from pathlib import Path

import pyomo.environ as pyo

import hedgeplan


def build():
    price = sum(float(file.read_text()) for file in sorted(Path(__file__).parent.glob("prices/*.txt")))
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=2, mutable=True)
    m.capacity, m.bought = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.capacity + m.bought >= m.demand)
    m.cost = pyo.Objective(expr=price * m.capacity + 100 * m.bought)
    uncertain = [hedgeplan.Uncertain(m.demand, low=1, high=5)]
    return hedgeplan.Model(m, first_stage=[m.capacity], uncertain=uncertain, files=["large.bin"])
""",
    "prices/a.txt": "1",
    "prices/b.txt": "2",
    # Snakemake takes no checksum of a file this large.
    "large.bin": "1" * 2_000_000,
    "history.csv": "scenario,demand\ncalm,1\ncrisis,3\n",
    "references.csv": "scenario,mine\ncalm,0.25\ncrisis,0.75\n",
    "model-labels.csv": "name,label\ncapacity,Plant\n",
}
TARGETS = ["plans/hopeful-1", "report/labels"]
EVERY_RULE = {"compile_model", "sample_strategies", "strategy_plan", "report_labels"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study.new(tmp_path_factory.mktemp("study"), CONFIG)
    (study.folder / "config/config.yaml").unlink()
    (study.folder / "prices").mkdir()
    for name, text in FILES.items():
        (study.folder / name).write_text(text)
    study.run(targets=TARGETS)
    shutil.copytree(study.folder, study.folder.with_name("kept"), symlinks=True)
    return study


@pytest.fixture
def study(finished):
    """In the same place each time, since a model's data is known by its whole path."""
    shutil.rmtree(finished.folder)
    shutil.copytree(finished.folder.with_name("kept"), finished.folder, symlinks=True)
    return finished


def rules_to_run(study):
    done = subprocess.run([*study.command(targets=TARGETS), "-n"], cwd=study.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {rule for rule in EVERY_RULE if f"rule {rule}:" in done.stdout + done.stderr}


def replace_by_older(path, old, new):
    edit(path, old, new)
    os.utime(path, (1e9, 1e9))


def test_touching_reruns_nothing(study):
    for name in FILES:
        (study.folder / name).touch()
    assert rules_to_run(study) == set()


@pytest.mark.parametrize(
    ("name", "old", "new", "rules"),
    [
        ("large.bin", "1", "2", EVERY_RULE),
        ("history.csv", "3", "4", {"sample_strategies", "strategy_plan"}),
        ("references.csv", "mine", "ours", {"strategy_plan"}),
        ("model-labels.csv", "Plant", "Works", {"report_labels"}),
    ],
)
def test_an_older_file_reruns_what_depends_on_it(study, name, old, new, rules):
    replace_by_older(study.folder / name, old, new)
    assert rules_to_run(study) == rules


def test_a_removed_file_changes_the_plan(study):
    before = study.metadata("plans/hopeful-1")["objective"]
    (study.folder / "prices/b.txt").unlink()
    study.run(targets=TARGETS[:1])
    assert study.metadata("plans/hopeful-1")["objective"] == pytest.approx(before / 3)


def test_results_without_a_record_are_made_again(study):
    shutil.rmtree(study.folder / ".snakemake")
    assert rules_to_run(study) == EVERY_RULE
