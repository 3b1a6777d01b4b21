"""The options that `hedgeplan run` adds to Snakemake's."""

import pytest
from conftest import command
from snakemake.cli import get_argument_parser, parse_config
from snakemake.settings.types import ConfigSettings

from hedgeplan.errors import InputError
from hedgeplan.workflow.arguments import snakemake_arguments
from hedgeplan.workflow.config_files import BASE, read_config


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()
    BASE.write_text("model: island\nseed: 1\ndro: {samples: 5}\n")
    (tmp_path / "a.yaml").write_text("seed: 2\nname: a\nsimulation: {samples: 7}\n")
    (tmp_path / "seed=4.yaml").write_text("seed: 4\n")


def given(line):
    """The config that the Snakefile gets, and Snakemake's targets."""
    options = get_argument_parser().parse_args(snakemake_arguments(line.split()))
    settings = ConfigSettings(config=parse_config(options.config), configfiles=options.configfile)
    return read_config(settings.overwrite_config, settings.configfiles), list(options.targets)


@pytest.mark.parametrize(
    ("line", "seed", "name", "targets"),
    [
        ("--config a.yaml", 2, "a", []),
        ("--config=a.yaml file", 2, "a", ["file"]),
        ("--config a.yaml file", 2, "a", ["file"]),
        ("--set seed=3 --config a.yaml", 3, "a", []),
        ("--configfile a.yaml --set=seed=3 file", 3, "a", ["file"]),
        ("--config seed=4.yaml --configfile a.yaml", 4, "a", []),
        ("--config seed=5 name=b --config a.yaml", 5, "b", []),
        ("--config seed=5 --set name=c file", 5, "c", ["file"]),
        ("--set seed=3 -- --set", 3, "default", ["--set"]),
    ],
)
def test_files_and_settings_are_laid_over_the_studys_config(line, seed, name, targets):
    config, found = given(line)
    assert (config.seed, config.name, found) == (seed, name, targets)
    assert (config.model, config.dro.samples) == ("island", 5)


def test_a_setting_is_yaml_and_leaves_the_rest_of_its_section():
    config, _ = given("--set dro.radii=[1%,2%] --set screening.enabled=false")
    assert (len(config.dro.radii), config.dro.samples, config.screening.enabled) == (2, 5, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--set seed=many", "^--set seed: should be"),
        ("--set dro.sample=3", "^--set dro.sample: unknown key. Did you mean 'samples'"),
        ("--set seed", "write it as key=value"),
        ("--set --dry-run", "--set needs a value"),
        ("--config missing.yaml", "missing.yaml"),
        ("--config seed=2 a.yaml", "a --config of its own"),
        ("--config dro.samples=3", "needs --set"),
    ],
)
def test_a_fault_names_its_place(line, message):
    with pytest.raises(InputError, match=message):
        given(line)


def test_what_has_no_effect_is_told(caplog):
    assert given("--config --set seed=2 --set seed=3")[0].seed == 3
    assert "seed is given 2 times" in caplog.text and "--config has no effect" in caplog.text


def test_the_help_fits_a_screen_and_names_only_options_that_exist():
    lines = command("run", "--help").stdout.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) < 80
    theirs = command("run", "--snakemake-help").stdout
    named = {word.strip(",") for line in lines for word in line.split() if word.startswith("--")}
    assert {option for option in named if f"{option} " not in theirs and f"{option}," not in theirs} == {
        "--set",
        "--snakemake-help",
    }
