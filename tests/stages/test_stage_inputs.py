"""What a user writes and gets: the setting, plan files, each kind of model, and the refusals."""

import pandas as pd
import pytest
from conftest import ROOT, command, edit, json_of

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.store.plans import stored_plan
from hedgeplan.workflow.study import Study

DATA = ROOT / "tests/data/stages"
PATHWAY, EXAMPLES = DATA / "pathway.py", ROOT / "examples"
STAGED = ("solve", PATHWAY, "--config", DATA / "stages.yaml", "--scenarios", DATA / "scenarios.csv")
OF_COSTS = "stages=[{decide: capacity.PV, knowing: {investment_cost.PV: 2}}]"
LATER = {"decide": "build[*,2040]"}


@pytest.fixture(scope="module")
def pathway():
    return hedgeplan.load(PATHWAY)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    file = tmp_path_factory.mktemp("stages") / "plan.csv"
    return json_of(*STAGED, "--out", file), file


def test_json_has_what_is_decided_now_and_each_branch(written):
    answer, table = written[0], pd.read_csv(DATA / "scenarios.csv")
    low, high, *last = answer["branches"]

    assert list(answer["plan"]) == ["build[gas,2030]", "build[wind,2030]"]
    assert [branch["position"] for branch in answer["branches"]] == [0] * 2 + [1] * 8
    assert (low["when"], high["when"]) == ({"demand[2040]": {"at_most": 1.4}}, {"demand[2040]": {"above": 1.4}})
    assert high["probability"] == pytest.approx((table["demand[2040]"] > 1.4).mean())
    assert list(high["plan"]) == ["build[gas,2040]", "build[wind,2040]"]
    assert sum(branch["probability"] for branch in last) == pytest.approx(1)
    assert [branch["nominal"] for branch in answer["branches"]] == [True, False, False, True, *[False] * 6]


def test_a_plan_without_stages_keeps_its_format(tmp_path):
    answer = json_of(*STAGED, "--set", "stages=[]", "--method", "expected", "--out", tmp_path / "plan.csv")
    assert ("branches" in answer, list(pd.read_csv(tmp_path / "plan.csv"))) == (False, ["variable", "value"])


def test_a_plan_file_holds_the_whole_rule(written, pathway, tmp_path):
    answer, file = written
    printed = command(*STAGED, "--out", tmp_path / "plan.parquet").stdout
    expected = pd.read_csv(DATA / "expected.csv").value.iloc[-1]
    for plan in (file, tmp_path / "plan.parquet", pd.read_csv(file).sample(frac=1, random_state=0)):
        tested = hedgeplan.simulate(pathway, plan, DATA / "fresh.csv")
        assert (tested.investment_cost + tested.operation_cost).mean() == pytest.approx(expected, rel=1e-6)
    nominal = answer["plan"] | answer["branches"][0]["plan"] | answer["branches"][3]["plan"]
    assert stored_plan(tmp_path / "plan.parquet") == nominal
    assert "demand[2040] > 1.4" in printed
    priced = hedgeplan.simulate(
        pathway, file, pd.DataFrame({"gas_price[2040]": [130], "demand[2040]": [2.0]}), prices=True
    )
    assert priced["shadow_price.balance[2040,base]"][0] == pytest.approx(0.7 * 5000 * 130)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{""above"": 1.4}}"', '{""above"": 1.5}}"', "0 branches for 1.4 < demand.2040. <= 1.5"),
        ('{""above"": 1.4}}"', '{""over"": 1.4}}"', "a condition on demand.2040. cannot be read"),
        ('{""above"": 1.4}}"', '{""above"": 1.4}"', "the condition .* cannot be read"),
        ('""wind_cost""', '""windcost""', "unknown parameter 'windcost'.*Did you mean 'wind_cost'"),
        ("build[gas,2030]", "build[gas,2040]", r"build.gas,2040. is decided in two stages"),
        (",0,", ",,", "has only one of position and when"),
        ('"build[wind,2030]",1', '"build[wind,2030]",2', r"land.2040. \| demand.2040. > 1.4 is 307.*outside"),
    ],
)
def test_an_edited_rule_is_checked(written, pathway, tmp_path, old, new, message):
    (file := tmp_path / "edited.csv").write_text(written[1].read_text())
    edit(file, old, new)
    with pytest.raises(InputError, match=message):
        hedgeplan.simulate(pathway, file, DATA / "fresh.csv")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stages": [{"decide": "build[*,2045]"}]}, r"stages.0.decide: 'build\[\*,2045\]' matches no first-stage"),
        ({"stages": [LATER, {"decide": "*gas*"}]}, r"stages.1: build.gas,2040. is decided in stages.0 too"),
        ({"stages": [LATER | {"knowing": {"wind_cost": [0.41]}}]}, r"wind_cost <= 0.41 has none of the 12 .* needs 3"),
        ({"stages": [LATER | {"knowing": {"wind_cost": 6}}]}, "has 2 of the 12 .* 5 more .* min_branch_scenarios"),
        (
            {"stages": [LATER | {"knowing": {"wind_cost": 20, "demand[2040]": 20}}]},
            "400 branches, and the limit is 256",
        ),
        ({"stages": [LATER | {"knowing": {"wind_cost": 13}}]}, "only 12 values"),
        ({"stages": [LATER | {"knowing": {"load": 2}}]}, "unknown parameter or group 'load'"),
        ({"stages": [LATER | {"knowing": {"wind_cost": 0.8}}]}, r"a list of thresholds such as \[0.8\]"),
        ({"stages": [LATER | {"knowing": {"wind_cost": ["low"]}}]}, "Give numbers"),
        ({"stages": [LATER | {"among": "wind_cost"}]}, "among is for knowing: auto"),
        ({"stages": [{"period": 2040}]}, "no PyPSA network with investment periods"),
        ({"stages": [{"knowing": "auto"}]}, "needs decide or period"),
        ({"strategies.every-price.stages": [LATER]}, "cannot have stages, since a ball needs the support scenarios"),
    ],
)
def test_faulty_stages_are_refused_with_the_cause(pathway, keys, message):
    with pytest.raises(InputError, match=message):
        hedgeplan.solve(pathway, samples=12, config=hedgeplan.load_config(settings=keys))


def test_equally_likely_ranges_are_refined_by_later_stages(pathway):
    stages = [LATER | {"knowing": {"demand[2040]": 2}}, {"decide": "*2050*", "knowing": {"DEMAND[2040]": 4}}]
    config = hedgeplan.load_config(settings={"stages": stages, "min_branch_scenarios": 2})
    branches = hedgeplan.solve(pathway, samples=8, config=config).branches
    assert [branch["probability"] for branch in branches] == [0.5] * 2 + [0.25] * 4
    assert branches[3]["when"]["demand[2040]"]["at_most"] == branches[0]["when"]["demand[2040]"]["at_most"]


def test_what_has_no_use_for_stages_says_so(written, tmp_path):
    assert "no effect, since the method robust" in command(*STAGED[:4], "--method", "robust").stderr
    for refused, cause in {
        (*STAGED, "--method", "wasserstein", "--support", "continuous"): "a ball needs the support scenarios",
        (*STAGED, "--xpansion-out", tmp_path / "out.json"): "one set of capacities, and no stages",
        ("flexibility", PATHWAY, "--plan", written[1]): "this plan adapts in stages",
        ("solve", "island", "--set", "uncertainty.first_stage=nominal", "--set", OF_COSTS): "never varies",
        ("check", PATHWAY, "--set", "stages=[{decide: solar}]"): "matches no first-stage variable",
    }.items():
        assert cause in json_of(*refused, exit_status=2)["faults"][0]


@pytest.mark.parametrize(
    ("model", "knowing"),
    [("lp", {"scenario": 3}), ("xpansion", {"scenario": [1]}), ("smps", {"RHS.DEMAND": 3})],
)
def test_each_kind_of_model_can_wait(model, knowing, tmp_path):
    given = (EXAMPLES / model, *["--first-stage", "capacity*"] * (model == "lp"))
    adaptive = json_of(
        "solve", *given, "--set", f"stages=[{{decide: '*', knowing: {knowing}}}]", "--out", tmp_path / "p.csv"
    )
    rigid, foresight = (json_of("solve", *given, "--method", m)["objective"] for m in ("expected", "wait-and-see"))
    tested = pd.DataFrame(json_of("simulate", *given, "--plan", tmp_path / "p.csv"))

    assert tested.probability @ (tested.investment_cost + tested.operation_cost) == pytest.approx(adaptive["objective"])
    # The first two wait until they know everything.
    assert (
        foresight < adaptive["objective"] < rigid
        if model == "smps"
        else adaptive["objective"] == pytest.approx(foresight, rel=1e-4)
    )


def test_the_strategies_of_a_study_follow_its_stages_unless_they_have_their_own():
    late = [{"decide": "*2050*", "knowing": "auto"}]
    strategies = {"careful": {"method": "cvar"}, "rigid": {"method": "cvar", "stages": []}}
    strategies["late"] = {"method": "min-max", "stages": late}

    def adapting(**keys):
        recipes = Study(hedgeplan.load_config(settings={"model": str(PATHWAY), **keys})).recipes
        return {name: r.settings["stages"][0]["decide"][0] for name, r in recipes.items() if "stages" in r.settings}

    followed = dict.fromkeys(["adaptive", "careful"], LATER["decide"])
    assert adapting(stages=[LATER], strategies=strategies) == followed | {"late": "*2050*"}
    assert adapting(strategies=strategies) == {"late": "*2050*"}
    assert adapting(stages=[LATER], strategies={}) == {"adaptive": LATER["decide"]}
    assert "adaptive" not in Study(hedgeplan.load_config(settings={"model": str(PATHWAY)})).recipes
