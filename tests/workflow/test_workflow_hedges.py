"""The hedges of the quick config, and those that draw scenarios of their own, in one small study."""

import pytest
from studies import Study

import hedgeplan

SETTINGS = {
    "model": "island",
    "baselines": [],
    "solver": {"gap": 1e-6},
    "screening": {"enabled": False},
    "stochastic": {"distributions": []},
    "dro": {"radii": [], "samples": 4},
    "distributions": {
        "past": {"scenarios": "past.csv", "units": "own", "rest": "narrow"},
        "narrow": {"family": "normal"},
    },
    "strategies": {
        "every-price": {"radii": ["3%"]},
        "reliable": {
            "method": "expected",
            "distribution": "past",
            "samples": 9,
            "reliability": {"max_short_share": 0.9},
        },
    },
    "simulation": {"distributions": ["uniform", "past"]},
}


def test_a_study_makes_the_plans_that_solve_makes(tmp_path, monkeypatch):
    study = Study.new(tmp_path, SETTINGS)
    study.hedges = True
    (tmp_path / "past.csv").write_text("year,price.LNG\n2021,0.03\n2022,0.07\n")
    study.run(targets=["strategies"])
    monkeypatch.chdir(tmp_path)
    config = hedgeplan.load_config(study.results / "config.yaml", {"regret.across": "all"})
    alone = hedgeplan.solve("island", "regret", samples=4, config=config)

    assert study.table("strategies").variant.tolist() == ["continuous", "across", "reliable"]
    assert study.metadata("plans/least-regret")["objective"] == pytest.approx(alone.objective, abs=1e-3)
    assert "rises from" in study.metadata("plans/every-price-3pct")["findings"][0]
    assert "2,000 fresh scenarios" in study.metadata("plans/reliable")["findings"][0]
    assert "investment_cost.WIND" in study.table("scenarios/strategies/uniform/4")
