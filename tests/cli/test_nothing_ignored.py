"""What a user gives is used, or named in a warning, and is never overwritten."""

import shutil
from pathlib import Path

import pytest
from conftest import ROOT, command

import hedgeplan
from hedgeplan import InputError, load_config


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config/cases/island", "case")
    shutil.copytree(ROOT / "examples/smps", "smps")
    for name in ("plan.csv", "table.csv", "settings.csv"):
        Path(name).write_text("seed: 1\n")
    Path("request.json").write_text('{"epsilon": 1, "capex": true, "projection": []}')
    Path("link.csv").symlink_to("table.csv")
    Path("hard.csv").hardlink_to("table.csv")
    Path("linked").symlink_to("case")
    Path("links").mkdir()
    for table in Path("case").iterdir():
        Path("links", table.name).symlink_to(table.absolute())
    return tmp_path


@pytest.mark.parametrize(
    "arguments",
    [
        "simulate case --plan plan.csv --out plan.csv",
        "simulate case --plan plan.csv --plan table.csv --out new/../table.csv",
        "simulate case --plan plan.csv --scenarios link.csv --out table.csv",
        "solve case --method expected --scenarios table.csv --out hard.csv",
        "solve case --out linked/technologies.csv",
        "solve case --out case/Targets.csv",
        "solve case --config settings.csv --out settings.csv",
        "solve case --set distributions.own.scenarios=table.csv --out link.csv",
        "solve case --method optimistic --references table.csv --out table.csv",
        "flexibility case --plan plan.csv --out plan.csv",
        "ranges case --plans case/layers.csv",
        "ranges case --out both.csv --plans both.csv",
        "ranges case --sensitivity-in request.json --sensitivity-out request.json",
        f"ranges smps --sensitivity-out smps/{next((ROOT / 'examples/smps').glob('*.cor')).name}",
        "convert links case",
    ],
)
def test_an_output_never_replaces_an_input(folder, arguments):
    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before, result = contents(), command(*arguments.split(), "--force")
    assert (result.exit_code, contents()) == (2, before)
    assert ": this would " in result.stderr


def test_a_result_may_lie_in_the_models_folder_and_replace_an_earlier_one(folder):
    for _ in range(2):
        result = command("solve", "case", "--out", "case/plan.csv", "--set", "solver.gap=0.1")
        assert (result.exit_code, "effect" in result.stderr, "config.yaml" in result.stderr) == (0, False, False)


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        ("solve smps --gap 0.1 --gap=0.2", "--gap is given 2 times"),
        ("check smps --config plan.csv --config table.csv", "--config is given 2 times"),
        ("check smps --set seed=1 --set seed=2", "--set seed is given 2 times"),
        ("solve smps --set cvar.level=0.5", "--set cvar.level has no effect on solve --method expected"),
    ],
)
def test_an_option_that_is_not_used_gets_a_warning(folder, arguments, warning):
    result = command(*arguments.split())
    assert (result.exit_code, result.stderr.count(warning)) == (0, 1)


def test_case_keys_apply_to_a_loaded_case_on_top_of_those_it_was_loaded_with():
    first, later = {"case.excluded": "WIND", "distributions.own.family": "normal"}, {"case.discount_rate": 0.12}
    loaded, config = hedgeplan.load("island", config=load_config(None, first)), load_config(None, later)
    at_once = hedgeplan.load("island", config=load_config(None, first | later))
    expected = hedgeplan.solve(at_once)

    assert hedgeplan.solve(loaded, config=config).objective == pytest.approx(expected.objective)
    assert hedgeplan.solve(loaded).objective < 0.99 * expected.objective
    costs = hedgeplan.simulate(loaded, expected, samples=2, distribution="own", config=config)
    assert costs.equals(hedgeplan.simulate(at_once, expected, samples=2, distribution="own"))
    assert hedgeplan.load(loaded, config=config).uncertainty == at_once.uncertainty
    assert hedgeplan.load(loaded, config=load_config(None, first)).recourse is loaded.recourse


def test_case_keys_for_a_loaded_model_of_another_kind_get_a_warning(caplog):
    hedgeplan.check(hedgeplan.load(ROOT / "examples/smps"), config=load_config(None, {"case.discount_rate": 0.1}))
    assert "case.discount_rate has no effect" in caplog.text


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"distributions.own": {"scenarios": "a.csv", "family": "uniform"}}, "family has no effect"),
        ({"optimistic.spread": 0.1}, "spread has no effect"),
        ({"optimistic": {"metric": "range", "transport_table": "a.csv"}}, "metric has no effect"),
        ({"dro": {"feasible_for": "support", "feasibility_samples": 5}}, "feasibility_samples has no effect"),
    ],
)
def test_a_key_without_effect_gets_a_warning(caplog, settings, warning):
    load_config(None, settings)
    assert warning in caplog.text


def test_a_stored_config_opens_without_warnings(caplog):
    config = load_config(None, {"distributions.own.scenarios": "a.csv", "dro.feasible_for": "support"})
    assert load_config(None, config.model_dump(mode="json")).model_dump() == config.model_dump()
    assert not caplog.text


def test_two_distributions_that_differ_only_in_case_are_refused():
    with pytest.raises(InputError, match="'Wet' and 'wet' differ only in letter case"):
        load_config(None, {"distributions": {"Wet": {"family": "normal"}, "wet": {}}})
