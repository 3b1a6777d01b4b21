"""What the workflow's jobs and its start rest on, without a run."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from snakemake.cli import get_argument_parser, parse_config
from snakemake.settings.types import ConfigSettings

from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.workflow.arguments import snakemake_arguments
from hedgeplan.workflow.config_files import BASE, read_config
from hedgeplan.workflow.job import Job
from hedgeplan.workflow.study import open_study


def test_a_job_cannot_read_a_setting_that_its_rule_does_not_declare():
    settings = {"seed": 3, "dro.metric": "total-variation", "cvar": {"level": 0.5}, "method": "cvar"}
    config = Job(SimpleNamespace(input=[], output=[], wildcards={}, params=SimpleNamespace(settings=settings))).config

    assert (config.seed, config.dro.metric, config.cvar.level) == (3, "total-variation", 0.5)
    for section, name in ((config, "sampling"), (config, "robust"), (config.dro, "samples")):
        with pytest.raises(AttributeError):
            getattr(section, name)
    assert Config().dro.samples > 0


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()
    BASE.write_text("model: island\n")
    return tmp_path


def handed_over(*arguments):
    """The config and its files, as the Snakefile gets them from `hedgeplan run`."""
    options = get_argument_parser().parse_args(snakemake_arguments(list(arguments)))
    settings = ConfigSettings(config=parse_config(options.config), configfiles=options.configfile)
    return settings.overwrite_config, settings.configfiles


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_configs_saved_on_windows_are_laid_over_each_other(here, encoding):
    texts = {
        BASE: "# Zürich\r\nmodel: Genève\r\nseed: 1\r\ndro: {samples: 5, radii: [1]}\r\n",
        "a.yaml": "case: {currency: €}\r\nseed: 2\r\ndro: {samples: 6}\r\nname: a\r\n",
        "b.yaml": "seed: 3\r\nname: b\r\n",
    }
    for name, text in texts.items():
        (here / name).write_bytes(text.encode(encoding))
    config = read_config(*handed_over("--configfile", "a.yaml", "b.yaml", "--config", "name=c", "--", "target"))

    assert (config.model, config.case.currency, config.seed, config.name) == ("Genève", "€", 3, "c")
    assert (config.dro.samples, len(config.dro.radii)) == (6, 1)
    assert read_config(*handed_over("--configfile", "b.yaml"), replaces_base=True).model == Config().model


BAD_YAML = {
    "unclosed": ("seed: [1\n", "not valid YAML"),
    "tab": ("dro:\n\tsamples: 1\n", "line 2"),
    "repeated": ("seed: 1\nseed: 2\n", "set twice"),
    "empty": ("", "is empty"),
    "comments": ("# seed: 1\n", "is empty"),
    "list": ("- seed\n", "'key: value' lines"),
    "binary": ("seed\0", "not a text file"),
    "deep": ("seed: " + "[" * 5000 + "]" * 5000, "limit"),
    "aliases": (
        "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}, *a{k}]\n" for k in range(15)),
        "limit",
    ),
    "unknown": ("sed: 1\n", "Did you mean 'seed'?"),
}


@pytest.mark.parametrize("file", [str(BASE), "more.yaml"])
@pytest.mark.parametrize(("text", "message"), BAD_YAML.values(), ids=BAD_YAML)
def test_a_bad_config_is_refused_by_its_name(here, file, text, message):
    (here / "more.yaml").write_text("seed: 1\n")
    (here / file).write_text(text)
    with pytest.raises(InputError) as refusal:
        read_config(*handed_over("--configfile", "more.yaml"))
    assert file in str(refusal.value)
    assert message in str(refusal.value)


def refusal_to_start(capsys):
    with pytest.raises(SystemExit, match="2"):
        open_study({}, []).start()
    return capsys.readouterr().err


def test_a_second_run_is_refused_while_the_first_lasts(here, capsys):
    first = open_study({}, [])
    first.start()
    assert "another run is writing to results/default" in refusal_to_start(capsys)
    open_study({"name": "other"}, []).start()


@pytest.mark.parametrize("folder", ["results", "results/default", "results/default/plans"])
def test_read_only_results_are_refused(here, capsys, monkeypatch, folder):
    (here / folder).mkdir(parents=True)
    # File modes do not bind root, who may be running the tests.
    monkeypatch.setattr(os, "access", lambda path, _: Path(path) != Path(folder))
    assert f"{folder}: this folder is read-only" in refusal_to_start(capsys)


def test_a_file_in_place_of_the_results_is_refused(here, capsys):
    (here / "results").touch()
    assert "it is not a folder" in refusal_to_start(capsys)
