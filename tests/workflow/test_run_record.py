"""What a job on a cluster, which opens the study anew, knows of the run that it belongs to."""

import os
import shutil
from pathlib import Path

import pytest
from conftest import ROOT

from hedgeplan.errors import InputError
from hedgeplan.workflow import run_record
from hedgeplan.workflow.config_files import BASE
from hedgeplan.workflow.run_record import as_recorded, write_record
from hedgeplan.workflow.study import open_study


@pytest.fixture
def started(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(run_record, "_end_with_the_run", lambda _: None)  # It would end pytest.
    shutil.copytree(ROOT / "config/cases/island", "case")
    BASE.parent.mkdir()
    BASE.write_text("model: case\nseed: 1\ndro: {radii: [5%]}\nstrategies: {least-regret: null}\n")
    study = open_study({}, [])
    settings = study.settings(model="case", files=study.model.files)
    study.start()
    return study, settings


def test_a_job_has_the_config_that_the_run_began_with(started):
    BASE.write_text("model: case\nseed: 2\n")
    in_a_job = open_study({}, [], is_for_a_job=True)
    assert in_a_job.saved_config == started[0].saved_config
    assert in_a_job.strategies == started[0].strategies


def test_a_job_of_an_earlier_run_does_not_start(started, capsys):
    variables = dict(os.environ)
    write_record(Path("results/default"), {}, {})
    os.environ.update(variables)
    with pytest.raises(SystemExit):
        open_study({}, [], is_for_a_job=True)
    assert "a later run" in capsys.readouterr().err


@pytest.mark.parametrize("change", [Path("case/prices.csv").unlink, Path("case/constraints.csv").touch])
def test_a_table_that_is_removed_or_added_stops_only_the_jobs_that_read_the_model(started, change):
    change()
    with as_recorded({"seed": 1}), pytest.raises(InputError, match="case has changed"), as_recorded(started[1]):
        pass


def test_a_file_that_is_put_back_before_the_job_ends_stops_it(started):
    table = Path("case/prices.csv")
    with pytest.raises(InputError, match=r"prices\.csv has changed"), as_recorded(started[1]):
        table.rename("away")
        Path("away").rename(table)


def test_a_missing_plan_is_refused_before_any_job(started, capsys):
    with pytest.raises(SystemExit, match="2"):
        open_study({"strategies": {"mine": {"plan": "lost.csv"}}}, [])
    assert "lost.csv" in capsys.readouterr().err
