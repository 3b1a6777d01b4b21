import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, json_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hedgeplan import InputError, load, load_config, solve
from hedgeplan.config.model_defaults import completed
from hedgeplan.store.scenario_tables import read_scenarios
from hedgeplan.uncertainty.distributions import Distribution, Outcomes
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.sampling import Sampler

GAS, POWER = "price.NG", "price.ELECTRICITY"


def drawn(swiss, settings, method="monte-carlo", distribution="lognormal", count=4000):
    uncertainty = load(swiss, config=load_config(settings=settings)).uncertainty
    sample = Sampler(uncertainty, 1, method).draw(distribution, uncertainty.second_stage, count, "a")
    return pd.DataFrame(sample.values, columns=sample.names)


@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube", "sobol"])
@pytest.mark.parametrize("rank", [0.7, -0.4, 1])
def test_correlated_prices_keep_their_own_distributions(swiss, method, rank):
    free = drawn(swiss, {}, method)
    linked = drawn(swiss, {"uncertainty.correlations": [{"between": [GAS, POWER], "rank": rank}]}, method)

    assert stats.spearmanr(linked[GAS], linked[POWER]).statistic == pytest.approx(rank, abs=0.035)
    assert stats.ks_2samp(free[POWER], linked[POWER], method="asymp").pvalue > 0.01
    assert linked.drop(columns=[GAS, POWER]).equals(free.drop(columns=[GAS, POWER]))
    assert method != "latin-hypercube" or sorted(free[GAS]) == sorted(linked[GAS])


def test_a_parameters_own_range_wins_over_its_groups(swiss):
    settings = {f"uncertainty.ranges.{GAS}.high": 3, "uncertainty.ranges.import_price": {"low": 0.9, "high": 1.1}}
    ends = drawn(swiss, settings, distribution="uniform")[[GAS, POWER]].agg(["min", "max"])
    assert ends.to_numpy().ravel() == pytest.approx([0.9, 0.9, 3, 1.1], abs=0.01)


def test_all_faults_of_own_uncertainty_at_once(swiss, tmp_path):
    (tmp_path / "table.csv").write_text("price.NOTHING\n1\n")
    pairs = [([GAS, POWER], 0.9), ([GAS, "price.COAL"], 0.9)]
    settings = {
        "uncertainty.ranges": {GAS: {"low": 3}, POWER: {"high": 0.9}, "price.CAOL": {"low": 0.5}},
        "uncertainty.correlations": [{"between": between, "rank": rank} for between, rank in pairs],
        "distributions.mine.scenarios": str(tmp_path / "table.csv"),
    }
    with pytest.raises(InputError) as raised:
        load(swiss, config=load_config(settings=settings))
    expected = ["Did you mean 'price.COAL'", "is above high", "leaves out the nominal", "contradict", "table.csv"]
    assert len(raised.value.faults) == len(expected)
    assert all(part in str(raised.value) for part in expected)


def test_a_weighted_table_is_a_distribution_and_a_weight_of_two_is_two_rows(tmp_path):
    table = pd.DataFrame({"crop_yield[wheat]": [2.0, 3.1], "crop_yield[beets]": [15.0, 24.0]})
    table.assign(weight=[2, 1]).to_parquet(tmp_path / "own.parquet")
    table.iloc[[0, 0, 1]].to_csv(tmp_path / "thrice.csv", index=False)
    solve = ["solve", ROOT / "examples/farmer.py", "--gap", "1e-8"]
    named = ["--set", f"distributions.own.scenarios={tmp_path / 'own.parquet'}", "--distribution", "own"]
    repeated = json_of(*solve, "--scenarios", tmp_path / "thrice.csv")["objective"]
    assert json_of(*solve, *named)["objective"] == pytest.approx(repeated, rel=1e-7)


@given(st.integers(0, 1000))
def test_samples_of_tables_follow_their_enumeration(seed):
    rng = np.random.default_rng(seed)
    together = Outcomes(("a", "c"), np.arange(6.0).reshape(3, 2), rng.dirichlet(np.ones(3)))
    alone = Outcomes(("b",), np.array([[1.0], [2.0]]), rng.dirichlet(np.ones(2)))
    parameters = tuple(Parameter(name, 0, 9) for name in "abcd")
    uncertainty = Uncertainty(parameters, {"own": Distribution.of(together, alone)})

    every = Sampler(uncertainty, seed).cover("own", parameters, 3000, "a")
    sample = Sampler(uncertainty, seed, enumerate_up_to=5).cover("own", parameters, 3000, "a")
    shares = (sample.values[:, None] == every.values).all(axis=2).mean(axis=0)
    assert (len(every), len(sample), shares.sum()) == (6, 3000, pytest.approx(1))
    assert shares == pytest.approx(every.probabilities, abs=0.04)


def test_the_users_settings_win_over_the_inputs_own(swiss):
    of_the_input = {"solver.gap": 0.1, "solver.absolute_gap": 5.0, "solver.max_iterations": 7}

    def solver(settings):
        chosen = completed(load_config(settings=settings), swiss.uncertainty, of_the_input).solver
        return chosen.gap, chosen.absolute_gap, chosen.max_iterations

    assert solver({}) == (0.1, 5, 7)
    assert solver({"solver.gap": 1e-7}) == (1e-7, 0, 7)
    assert solver({"solver.max_iterations": None}) == (0.1, 5, None)


def test_labels_and_weights_may_be_the_index_of_a_table(swiss, tmp_path):
    table = pd.DataFrame({"scenario": ["low", "high"], "weight": [9, 1], GAS: [0.6, 1.8]})
    table.set_index(["scenario", "weight"]).to_parquet(tmp_path / "table.parquet")
    read = read_scenarios(tmp_path / "table.parquet", swiss.uncertainty)
    assert (read.labels, read.probabilities.tolist()) == (("low", "high"), pytest.approx([0.9, 0.1]))


def test_low_base_and_high_are_no_total(swiss, tmp_path):
    (path := tmp_path / "table.csv").write_text(f"scenario,{GAS},{POWER}\nlow,0.5,0.6\nbase,1,1\nhigh,1.5,1.6\n")
    assert len(read_scenarios(path, swiss.uncertainty)) == 3
    path.write_text(path.read_text() + "Summe,3,3.2\n")
    with pytest.raises(InputError, match="looks like a total"):
        read_scenarios(path, swiss.uncertainty)


def test_what_a_method_cannot_use_is_said(caplog):
    nominal = load_config(settings={"uncertainty.first_stage": "nominal"})
    solve("island", "expected", scenarios=pd.DataFrame({"discount_rate": [1.2]}), config=nominal)
    assert "the table's discount_rate stays so too" in caplog.text
