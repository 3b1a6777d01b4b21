"""Plans in every form, and several at once."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import command, json_of
from scipy import stats

import hedgeplan
from hedgeplan.api.plans import vector_of
from hedgeplan.store.artifacts import Provenance, read_metadata
from hedgeplan.store.plans import write_plan


@pytest.fixture(scope="module")
def island():
    return hedgeplan.load("island")


@pytest.fixture(scope="module")
def solution(island):
    return hedgeplan.solve(island)


@pytest.fixture
def table(solution):
    return pd.DataFrame(solution.plan.items(), columns=["variable", "value"])


def saved(table, path):
    table.to_csv(path, index=False) if path.suffix == ".csv" else table.to_parquet(path)
    return path


def test_a_plan_may_be_a_solution_a_series_or_a_dataframe(island, solution, table):
    series = pd.Series(solution.plan)[::-1]
    expected = hedgeplan.simulate(island, solution.plan, samples=3)
    frames = [table, table.rename(columns=str.title), table.set_index("variable"), series.to_frame()]
    for plan in (solution, series, *frames, pd.DataFrame([solution.plan])):
        pd.testing.assert_frame_equal(hedgeplan.simulate(island, plan, samples=3), expected)
    assert hedgeplan.flexibility(island, solution).index == hedgeplan.flexibility(island, solution.plan).index


def test_what_is_no_plan_is_refused_with_the_cause(island, solution):
    name = next(iter(solution.plan))
    for plan, message in [
        (replace(solution, status="infeasible", plan={}), "ended as infeasible"),
        (list(solution.plan.values()), "a list is not a plan"),
        (pd.Series(list(solution.plan.values())), "unknown variable '0'"),
        (solution.plan | {name: "much"}, "is not a number"),
        (pd.DataFrame([solution.plan] * 2), "needs the columns variable and value"),
    ]:
        with pytest.raises(hedgeplan.InputError, match=message):
            hedgeplan.simulate(island, plan)


def test_two_keys_for_one_variable_are_refused(island, solution, tmp_path):
    plan = solution.plan | {next(iter(solution.plan)).upper(): 0.0}
    table = pd.DataFrame(plan.items(), columns=["variable", "value"])
    repeated = pd.concat([pd.Series(solution.plan)] * 2)
    for given in (plan, repeated, table, saved(table, tmp_path / "a.csv"), saved(table, tmp_path / "a.parquet")):
        with pytest.raises(hedgeplan.InputError, match=r"appears twice|is already on"):
            hedgeplan.simulate(island, given)


def test_variables_that_differ_only_in_case_keep_their_own_values(island, solution, tmp_path):
    x = np.array(list(solution.plan.values()))
    names = list(solution.plan)
    names[x.argmax()], names[x.argmin()] = "size", "SIZE"
    twins = replace(island, first_stage=replace(island.first_stage, names=tuple(names)))
    table = pd.DataFrame({"variable": names, "value": x})
    for plan in (dict(zip(names, x, strict=True)), *(saved(table, tmp_path / f"a.{e}") for e in ("csv", "parquet"))):
        assert vector_of(twins, plan) == pytest.approx(x)
    with pytest.raises(hedgeplan.InputError, match="unknown variable 'Size'"):
        vector_of(twins, table.replace("size", "Size"))


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_unit_must_be_the_models(island, table, tmp_path, caplog, ending):
    path, units = tmp_path / f"plan.{ending}", table.variable.map(island.units)
    assert vector_of(island, saved(table.assign(unit=units.str.lower()), path)) == pytest.approx(table.value.to_numpy())
    for wrong in (table.assign(unit=units.replace("GW", "MW")), table.rename(columns={"value": "Value [MW]"})):
        with pytest.raises(hedgeplan.InputError, match="is in MW, but the model has it in GW"):
            vector_of(island, saved(wrong, path))
    vector_of(replace(island, units={}), path)
    assert "in MW is taken as it is" in caplog.text


def test_the_units_stored_with_a_plan_are_checked(island, solution, tmp_path):
    in_megawatts = replace(island, units=dict.fromkeys(solution.plan, "MW"))
    write_plan(tmp_path / "plan.parquet", in_megawatts, solution.plan, Provenance())
    with pytest.raises(hedgeplan.InputError, match="is in MW"):
        vector_of(island, tmp_path / "plan.parquet")


def test_two_plans_are_compared_on_the_same_scenarios(island, table, tmp_path):
    a, b, out = saved(table, tmp_path / "a.csv"), tmp_path / "b.csv", tmp_path / "costs.parquet"
    write_plan(b, island, hedgeplan.solve(island, "worst-case").plan, Provenance())
    both = ["simulate", "island", "--plan", a, "--plan", b]
    result = json_of(*both, "--samples", 20, "--out", out)
    (difference,) = result.pop("differences")
    first, second = (json_of("simulate", "island", "--plan", plan, "--samples", 20) for plan in (a, b))

    assert "plan" not in first
    assert result == {"plan": ["a"] * 20 + ["b"] * 20} | {name: first[name] + second[name] for name in first}
    assert pd.read_parquet(out).to_dict("list") == result
    assert read_metadata(out)["differences"] == [difference]
    assert (difference["plan"], difference["against"], difference["scenarios"]) == ("b", "a", 20)
    costs = ["investment_cost", "operation_cost"]
    for columns, centre, half_width in [
        (costs, "difference_mean", "half_width"),
        ([*costs, "penalty_cost"], "with_penalty_mean", "with_penalty_half_width"),
    ]:
        low, high = stats.ttest_rel(
            *(pd.DataFrame(t)[columns].sum(axis=1) for t in (second, first))
        ).confidence_interval()
        assert (difference[centre], difference[half_width]) == pytest.approx(((low + high) / 2, (high - low) / 2))
    assert "b less a" in command(*both, "--samples", 2).stdout

    listed = saved(
        pd.DataFrame({island.uncertainty.second_stage[0].name: [1, 1.1], "weight": [3, 1]}), tmp_path / "s.csv"
    )
    result = json_of(*both, "--scenarios", listed)
    (difference,) = result.pop("differences")
    exact = pd.DataFrame(result)[costs].sum(axis=1) @ np.array([-0.75, -0.25, 0.75, 0.25])
    assert (difference["difference_mean"], difference["half_width"]) == pytest.approx((exact, 0))
