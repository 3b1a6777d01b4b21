"""The study of a release opens in Python, and is shown again."""

import shutil

import pandas as pd
import pytest
from conftest import command, json_of
from releases import RELEASES, RESULTS, metadata, restore

import hedgeplan


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def folder(request, tmp_path):
    return restore(request.param, tmp_path)


def test_it_gives_the_stored_tables_and_the_figures(folder):
    results = folder / RESULTS
    shutil.copy(results / "ranges/deterministic.parquet", results / "ranges/of-an-earlier-config.parquet")
    study = hedgeplan.open_study(folder)

    pd.testing.assert_frame_equal(study.summary, pd.read_parquet(results / "summary.parquet"))
    assert study.plans.robust.tolist() == pd.read_parquet(results / "plans/robust.parquet").value.tolist()
    tested, inputs = (results / name / "futures.parquet" for name in ("simulation/robust", "scenarios/simulation"))
    joined = pd.read_parquet(tested).merge(pd.read_parquet(inputs).drop(columns="probability"), on="scenario")
    pd.testing.assert_frame_equal(study.simulation("robust", "futures"), joined)
    assert len(study.simulations) == study.summary.samples.sum()
    assert [name for name in study.figures if name.startswith("ranges")] == ["ranges-deterministic"]
    assert study.figures["cost-against-risk"]["Tested on futures"]._repr_svg_().startswith("<svg")


def test_show_prints_its_table_and_advice(folder):
    advice, shown = metadata(folder / RESULTS / "recommendation.parquet")["advice"], command("show", folder).stdout
    assert shown.endswith("\n".join(advice) + "\n")
    assert "Every plan on" in shown
    assert json_of("show", folder / RESULTS)["advice"] == advice


def test_a_folder_without_a_study_is_refused(tmp_path):
    assert "no finished study" in json_of("show", tmp_path, exit_status=2)["faults"][0]
