import re

import pytest
from conftest import ROOT

from hedgeplan import InputError, check, load, load_config
from hedgeplan.config import Config
from hedgeplan.config.reader import merged, read_yaml, validated
from hedgeplan.config.reference import page, schema
from hedgeplan.uncertainty.distributions import Marginal
from hedgeplan.workflow.new_study import new_study


def test_a_new_study_has_the_defaults_of_the_library_and_shows_them(tmp_path):
    new_study(tmp_path, {})
    file = tmp_path / "config/config.yaml"
    assert {key for key, value in read_yaml(file).items() if value} == {"name", "model"}
    assert load_config(file).model_dump() == Config().model_dump()

    # With every line uncommented that is no example.
    file.write_text(re.sub(r"(?m)^( *)# (?= *[a-z_-]+:( |$))(?!yaml|.*# example)", r"\1", file.read_text()))
    assert [len(read_yaml(file)[section]) for section in ("strategies", "designs")] == [3, 2]
    assert load_config(file).model_dump() == Config().model_dump()


@pytest.mark.parametrize(
    ("entries", "names"),
    [
        (None, []),
        ({}, []),
        ({"every-price": None}, ["least-regret"]),
        ({"every-price": {"radii": ["5%"]}}, ["every-price", "least-regret"]),
        ({"every-price": {"method": "cvar"}, "least-regret": None}, ["every-price"]),
        ({"cautious": {"method": "cvar"}}, ["every-price", "least-regret", "cautious"]),
    ],
)
def test_strategies_join_the_default_ones_and_are_read_back_as_written(entries, names):
    config = load_config(settings={"strategies": entries})
    assert [name for name in config.strategies if name not in ("adaptive", "margin")] == names
    assert ("adaptive" in config.strategies) == ("margin" in config.strategies) == bool(entries)
    assert validated(config.model_dump(mode="json"), {}).model_dump() == config.model_dump()


@pytest.mark.parametrize("name", ["paper", "europe"])
def test_a_published_study_is_the_same_alone_and_laid_over_the_quick_one(name):
    published = read_yaml(ROOT / f"config/{name}.yaml")
    laid_over = validated(merged(read_yaml(ROOT / "config/config.yaml"), published), {})

    assert laid_over.model_dump() == validated(published, {}).model_dump()
    assert (laid_over.sampling, laid_over.uncertainty.first_stage) == ("monte-carlo", "nominal")
    assert not {"every-price", "least-regret"} & laid_over.strategies.keys()
    assert laid_over.recommendation.held_out
    assert laid_over.simulation.enforce_cap == (name == "europe")  # Which has no cap.


def test_the_generated_files_are_current():
    assert (ROOT / "docs/configuration.md").read_text() == page(), "run `make docs`"
    assert (ROOT / "workflow/schemas/config.schema.json").read_text() == schema(), "run `make docs`"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("simulation: {sampels: 5}", "key simulation.sampels: unknown key. Did you mean 'samples'"),
        ("simulaton: {samples: 5}", "Did you mean 'simulation'"),
        ("integer_from: 0", "Did you mean 'case.integer_from'"),
        ("stochastic: {ladder: [{samples: 5, replicatons: 2}]}", "Did you mean 'replications'"),
        ("dro: {radii: [min, 150%]}", "dro.radii.1: '150%' is no radius"),
        ("dro: {radii: [min, MIN]}", "listed twice"),
        ("simulation: {samples: 0}", "greater than or equal to 1, not 0"),
        ("simulation: {samples: yes}", "takes a number"),
        ("name: ../elsewhere", "only letters"),
        ("distributions: {own: {sigma: 0.1}}", "uniform has no sigma"),
        ("seed: 1\nseed: 2", "line 2: .*'seed' is set twice"),
        ("dro:\n\tradii: [min]", "line 2: not valid YAML"),
        ("- a list", "'key: value' lines"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_fix(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(InputError, match=f"study.yaml.*{message}"):
        load_config(tmp_path / "study.yaml")


def test_names_are_checked_against_the_model(swiss):
    settings = {"dro.parameters": "price.GN", "simulation.distributions": ["unifrom"], "designs.parameters": ["demnd"]}
    with pytest.raises(InputError) as raised:
        check(swiss, config=load_config(settings=settings))
    assert [fault.rpartition("Did you mean ")[2] for fault in raised.value.faults] == [
        "'uniform'?",
        "'demand'?",
        "'price.NG'?",
    ]


def test_the_papers_radii_are_above_the_smallest_and_a_lower_one_is_refused_before_any_solve(swiss):
    assert check(swiss, config=load_config(ROOT / "config/paper.yaml"))
    with pytest.raises(InputError, match=r"0\.078 is below the smallest radius of the uniform reference, 0\.08"):
        check(swiss, config=load_config(ROOT / "config/paper.yaml", {"dro.radii": [0.078]}))


def test_settings_win_over_the_file_and_keep_its_other_keys(tmp_path):
    (tmp_path / "study.yaml").write_text("dro: {samples: 7, metric: native}")
    config = load_config(tmp_path / "study.yaml", {"dro.samples": 9})
    assert (config.dro.samples, config.dro.metric) == (9, "native")


def test_an_own_distribution_with_an_exception_for_one_parameter(swiss):
    settings = {"distributions.narrow": {"family": "normal", "sigma": 0.05}}
    settings["distributions.narrow.overrides.price.NG.family"] = "triangular"
    narrow = load(swiss, config=load_config(settings=settings)).uncertainty.distribution("narrow")

    assert narrow.marginal("price.NG", "import_price") == Marginal("triangular")
    assert narrow.marginal("price.COAL", "import_price") == Marginal("normal", 0.05)
