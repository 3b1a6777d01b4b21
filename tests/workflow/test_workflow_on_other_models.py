"""The whole workflow, with `model` set to each other kind of MODEL."""

import pandas as pd
import pytest
from conftest import ROOT, edit, shared
from studies import COMPARISONS, Study, matching

import hedgeplan
from hedgeplan.report.wording import cost

pytestmark = pytest.mark.xdist_group("other models")

SMALL = {
    "designs": {"samples": 30},
    "screening": {"splits": 2, "select": 2, "trees": 10, "compare": False},
    "stochastic": {"ladder": [{"samples": 8, "replications": 2}], "evaluation_samples": 20, "value_samples": 2},
    "dro": {"radii": ["25%"], "samples": 10, "feasibility_samples": 5},
    "simulation": {"samples": 20},
}
ONE_DISTRIBUTION = dict.fromkeys(["stochastic.distributions", "dro.references", "simulation.distributions"], "uniform")


def run(folder, model, **settings):
    study = Study.new(folder, SMALL | {"model": str(model)})
    study.run(settings)
    assert (study.results / "report.html").exists()
    return study


def totals(study):
    return study.table("summary").set_index("strategy").total_mean


def test_the_farmer_with_further_strategies(tmp_path):
    strategies = {
        "careful": {"method": "cvar", "cvar": {"level": 0.9}},
        "hopeful": {"method": "optimistic", "radii": [1], "optimistic": {"perturbations": 3}},
    }
    settings = {
        "strategies": strategies,
        "baselines": ["deterministic"],
        "ranges.strategies": ["careful"],
        "dro.radii": [],
    }
    study = run(tmp_path, ROOT / "examples/farmer.py", **settings)

    assert totals(study)[["stochastic-given", "deterministic"]].tolist() == pytest.approx(
        [-108_390, -107_240], rel=1e-4
    )
    objectives = study.table("strategies").set_index("strategy").objective
    assert objectives[["careful", "hopeful-1"]].tolist() == pytest.approx([-59_950] * 2, rel=1e-4)
    assert study.metadata("ranges/careful")["optimum"] == pytest.approx(-59_950)
    assert study.table("recommendation").query("recommended").strategy.tolist() == ["stochastic-given"]
    safe = study.table("commitments").set_index("quantity")
    exact = hedgeplan.ranges(ROOT / "examples/farmer.py").table.set_index("quantity")
    assert study.metadata("commitments")["strategy"] == "stochastic-given"
    assert safe.verdict.tolist() == ["firm"] * 3 + [""]
    assert safe.outer_min.tolist() == pytest.approx(exact["min"].tolist(), rel=1e-3)
    assert "Screening is left out: it needs 10 scenarios" in study.last.stderr
    assert not matching(study.artifacts(), "selection/*", "saa/*")


@pytest.mark.slow
def test_pgp2(tmp_path):
    study = run(tmp_path, shared("instances/smps/pgp2"), baselines=["worst-case"])
    assert totals(study)["stochastic-given"] == pytest.approx(447.3243, rel=1e-4)
    assert totals(study).idxmin() == "stochastic-given"
    assert (study.table("summary").samples == 576).all()
    assert len(study.table("selection/ranking")) == 3


@pytest.mark.slow
def test_an_xpansion_folder_leaves_out_what_cannot_apply(tmp_path):
    study = run(tmp_path, ROOT / "examples/xpansion", stages=[{"decide": "wind", "knowing": {"scenario": 2}}])
    assert totals(study)["stochastic-given"] == pytest.approx(hedgeplan.solve(ROOT / "examples/xpansion").objective)
    assert study.table("summary").strategy.tolist() == ["stochastic-given", "dro-given-25pct", "adaptive"]
    saving, page = totals(study)["stochastic-given"] - totals(study)["adaptive"], study.results / "report.html"
    assert totals(study)["adaptive"] == pytest.approx(study.metadata("plans/adaptive")["objective"])
    assert f"adapting saves {cost(saving, digits=3)} on average" in page.read_text("utf-8")
    assert "Stage 1, branch 2" in (study.results / "figures/tree.svg").read_text("utf-8")
    assert study.table("commitments").quantity.tolist() == ["gas", "investment_cost"]
    assert "nothing in this advice was tested on unseen weather" in " ".join(study.metadata("recommendation")["advice"])
    assert {"Screening", "Flexibility", "The deterministic plan"} <= study.metadata("strategies")["left_out"].keys()


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    return run(tmp_path_factory.mktemp("island"), "island", baselines=["deterministic"], **ONE_DISTRIBUTION)


def rerun(study, **settings):
    return study.run({"baselines": ["deterministic"], **ONE_DISTRIBUTION, **settings}, targets=["summary"])


def test_the_second_case(island):
    assert island.table("summary").strategy.tolist() == ["deterministic", "stochastic-uniform", "dro-uniform-25pct"]
    assert {"saa/gap", "selection/ranking", "flexibility/comparison", *COMPARISONS} <= island.artifacts().keys()


def test_an_edit_to_a_case_table_reruns_all_but_the_sampling(island, tmp_path):
    study = island.copy(tmp_path / "study")
    path = study.folder / "config/cases/island/technologies.csv"
    table = pd.read_csv(path, comment="#")
    table[table.filter(like="investment_cost").columns] *= 2
    table.to_csv(path, index=False)

    needed = matching(study.artifacts(), "problem", "designs/*", "selection/[rgt]*", "dro/*", "plans/*", "simulation/*")
    written = rerun(study)
    assert needed <= written
    assert not matching(written, "scenarios/*")
    assert study.metadata("plans/deterministic")["objective"] > island.metadata("plans/deterministic")["objective"]


@pytest.mark.slow
def test_an_edit_to_the_targets_reruns_only_screening_and_what_it_feeds(island, tmp_path):
    study = island.copy(tmp_path / "study")
    path = study.folder / "config/cases/island/targets.csv"
    last = path.read_text().splitlines()[-1]
    edit(path, f"\n{last}", "")
    written = rerun(study)
    assert written == matching(written, "selection/*", "dro/*", "*/dro-*", "summary", "differences")
    assert {"selection/ranking", "plans/dro-uniform-25pct"} <= written
    assert len(study.table("selection/targets")) == len(island.table("selection/targets")) - 1


@pytest.mark.slow
def test_an_own_table_of_scenarios_is_tested_on_whole_and_watched_for_edits(island, tmp_path):
    study = island.copy(tmp_path / "study")
    price = study.table("selection/ranking").parameter[0]
    settings = {"distributions.history.scenarios": "history.csv", "simulation.distributions": ["history"]}
    for weight in (1, 9):
        (study.folder / "history.csv").write_text(f"scenario;weight;{price}\ncalm;{weight};1\ncrisis;1;1,05\n")
        assert not matching(rerun(study, **settings), "plans/*")
        assert study.table("simulation/deterministic/history").probability[0] == pytest.approx(weight / (weight + 1))


@pytest.mark.parametrize(("rows", "used"), [(3000, 3000), (3001, SMALL["dro"]["samples"])])
def test_a_long_table_is_sampled_as_a_reference(rows, used, tmp_path):
    study, model = Study.new(tmp_path, SMALL | {"model": "island"}), hedgeplan.load("island")
    prices = {model.uncertainty.second_stage[0].name: [1 + row / 1e5 for row in range(rows)]}
    pd.DataFrame(prices).to_csv(tmp_path / "history.csv", index_label="scenario")
    settings = {"distributions.history.scenarios": "history.csv", "dro.references": ["history"]}
    study.run(settings, targets=["scenarios/reference/history"])
    assert len(study.table("scenarios/reference/history")) == used
