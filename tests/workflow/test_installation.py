"""`hedgeplan init` and `hedgeplan run`, from a built wheel, a git URL and the source checkout."""

import os
import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from conftest import ROOT, command, edit, json_of

import hedgeplan
from hedgeplan.config.reader import merged, read_yaml
from hedgeplan.errors import InputError
from hedgeplan.store.artifacts import read_metadata
from hedgeplan.workflow.arguments import snakemake_arguments
from hedgeplan.workflow.bundle import files_in

pytestmark = pytest.mark.xdist_group("installation")

CARRIED = ["workflow", "scripts", "config", "examples"]
CASES = sorted(case.name for case in (ROOT / "config/cases").iterdir())
FEW_JOBS = {
    "baselines": ["deterministic"],
    "designs": {"samples": 24},
    "screening": {"splits": 1, "select": 1, "trees": 5, "compare": False},
    "stochastic": {"distributions": []},
    "dro": {"references": ["uniform"], "radii": ["25%"], "samples": 10, "feasible_for": "support"},
    "simulation": {"distributions": ["uniform"], "samples": 20},
    "ranges": {"strategies": [], "time_limit": 0.1},
    "flexibility": {"enabled": False},
}
# As for a user who has not activated the environment.
NOT_ACTIVATED = {
    **{name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")},
    "PATH": os.defpath,
}


def succeeds(*arguments, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def pip(*arguments):
    succeeds(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-build-isolation", "--no-index")


class Environment:
    """It sees the tests' dependencies, but not their editable hedgeplan, whose .pth file is not read."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.folder, (self.packages,) = folder, folder.glob("lib/python*/site-packages")
        (self.packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))

    def install(self, what):
        pip("--python", self.folder / "bin/python", "install", "--ignore-installed", what)
        return self

    def hedgeplan(self, folder, *arguments):
        return succeeds(self.folder / "bin/hedgeplan", *arguments, cwd=folder, env=NOT_ACTIVATED)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """Of the files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ["src", *CARRIED]:
        shutil.copytree(ROOT / name, folder / name)
    for name in [
        "Snakefile",
        "profiles",
        "pyproject.toml",
        "README.md",
        "CHANGELOG.md",
        "LICENSE",
        "NOTICE",
        ".gitignore",
    ]:
        shutil.copy(ROOT / name, folder, follow_symlinks=False)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "--message", "All"]):
        succeeds("git", *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built from the sdist, so that it has only what that carries."""
    folder = tmp_path_factory.mktemp("dist")
    succeeds(sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", folder, cwd=repository)
    pip("wheel", "--no-cache-dir", "--wheel-dir", folder, *folder.glob("*.tar.gz"))
    return next(folder.glob("*.whl"))


def test_the_wheel_carries_the_package_and_the_workflow(wheel):
    expected = {f"hedgeplan/{file}" for file in files_in(ROOT / "src/hedgeplan")} | {"hedgeplan/bundle/Snakefile"}
    expected |= {f"hedgeplan/bundle/{name}/{file}" for name in CARRIED for file in files_in(ROOT / name)}
    assert expected - set(zipfile.ZipFile(wheel).namelist()) == set()


def test_a_wheel_gives_the_report(wheel, tmp_path):
    installed, study = Environment(tmp_path / "my env").install(wheel), tmp_path / "my study"
    installed.hedgeplan(tmp_path, "init", "my study", "--model", "island")
    (study / "few jobs.yaml").write_text(yaml.safe_dump(FEW_JOBS))
    shown = installed.hedgeplan(study, "run", "--cores", "2", "--config", "few jobs.yaml")
    again = installed.hedgeplan(tmp_path, "run", "--directory", "my study", "--configfile", "my study/few jobs.yaml")

    advice = read_metadata(study / "results/default/recommendation.parquet")["advice"]
    assert "DRO plans: done" in shown and len(shown.splitlines()) <= 100 and "Nothing to be done" in again
    for text in ("deterministic", advice[0], "results/default/report.html"):
        assert text in shown and text in again
    assert shown.count(advice[0]) == 1 and "my study/results/default/report.html" in again
    assert "dro-uniform-25pct" in set(pd.read_parquet(study / "results/default/summary.parquet").strategy)
    assert "vegaEmbed" in (study / "results/default/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_git_url_gives_a_workflow_that_reruns_only_for_other_code(repository, wheel, tmp_path):
    installed, study = Environment(tmp_path / "env").install(f"git+{repository.as_uri()}"), tmp_path / "study"
    installed.hedgeplan(tmp_path, "init", "study")
    assert "dro_plan" in installed.hedgeplan(study, "run", "-n")
    one_file = ["run", "--cores", "1", "--configfile", "config/paper.yaml", "--", "results/paper/problem.parquet"]
    installed.hedgeplan(study, *one_file)
    assert (study / "results/paper/problem.parquet").exists()

    installed.install(wheel)
    assert "Nothing to be done" in installed.hedgeplan(study, "run", "-n", *one_file[1:])
    changed = installed.packages / "hedgeplan/algorithms/benders/loop.py"
    changed.write_text(changed.read_text() + "# Another release.\n")
    os.utime(changed, (0, 0))
    assert "Code has changed" in installed.hedgeplan(study, "run", "-n", *one_file[1:])


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("case", CASES)
def test_init_gives_the_study_that_a_checkout_runs(here, case):
    files = json_of("init", ".", "--model", case.upper())["files"]
    overlay = ROOT / f"config/{case}.yaml"
    expected = merged(read_yaml(ROOT / "config/config.yaml"), read_yaml(overlay) if overlay.exists() else {})
    empty = {section: None for section, values in expected.items() if values is None}  # They hold only comments.

    assert empty | read_yaml(here / "config/config.yaml") == expected | {"name": "default", "model": case}
    assert files_in(here / "config/cases") == [case / file for file in files_in(ROOT / "config/cases" / case)]
    assert list(map(Path, files)) == files_in(here)
    for config in here.glob("config/*.yaml"):
        assert (config.parent / config.read_text().splitlines()[0].partition("$schema=")[2]).is_file()


def test_init_writes_settings_into_the_config_and_keeps_its_comments(here):
    (here / "mine.yaml").write_text("seed: 1\ndro: {samples: 7}\ndistributions: {narrow: {family: normal, sigma: 0.1}}")
    json_of("init", "study", "--config", "mine.yaml", "--set", "seed=2", "--set", "robust.budget=3")
    config = hedgeplan.load_config("study/config/config.yaml")

    assert (config.seed, config.dro.samples, config.robust.budget, config.designs.chunk) == (2, 7, 3, 150)
    assert config.distributions["narrow"].sigma == 0.1
    assert "# or monte-carlo" in (here / "study/config/config.yaml").read_text()


def test_init_refers_to_a_model_of_ones_own(here, monkeypatch):
    shutil.copytree(ROOT / "config/cases/island", "my: case #1")
    json_of("init", "studies/one", "--model", "my: case #1")
    monkeypatch.chdir("studies/one")
    assert Path(hedgeplan.load_config("config/config.yaml").model).samefile(here / "my: case #1")


def test_init_overwrites_nothing(here):
    json_of("init", ".")
    json_of("init", ".")
    edit(here / "config/config.yaml", "seed: 2020", "seed: 1")
    edit(here / "config/cases/switzerland/resources.csv", "GASOLINE,0.088", "GASOLINE,0.2")
    (here / "config/paper.yaml").unlink()
    before = {file: file.read_bytes() for file in files_in(here)}

    faults = json_of("init", ".", exit_status=2)["faults"]
    assert {Path(fault.partition(":")[0]).name for fault in faults} == {"config.yaml", "resources.csv"}
    assert {file: file.read_bytes() for file in files_in(here)} == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study", "--model", "iland"], "Did you mean 'island'?"),
        (["study", "--model", ""], "this is not a case or a model"),
        (["study", "--set", "sed=1"], "Did you mean 'seed'?"),
        (["file"], "this is a file"),
        (["file/study"], "cannot be written"),
    ],
)
def test_init_refuses_bad_input_and_leaves_nothing(here, arguments, message):
    (here / "file").touch()
    assert message in json_of("init", *arguments, exit_status=2)["faults"][0]
    assert [path.name for path in here.iterdir()] == ["file"]


def test_run_outside_a_study_says_what_to_do_and_still_helps(here):
    result = command("run", "--cores", "2")
    assert (result.exit_code, list(here.iterdir())) == (2, [])
    assert "hedgeplan init DIR" in result.stderr
    assert "--dry-run" in command("run", "--help").stdout


def test_run_exits_as_snakemake_does(here):
    json_of("init", ".", "--model", "island")
    run = [sys.executable, "-c", "from hedgeplan.cli import main; main()", "run", "-n"]
    statuses = [subprocess.run([*run, *more]).returncode for more in (["no/such.file"], ["--config", "sed=1"])]
    assert statuses == [1, 2]


@pytest.mark.parametrize(
    "given", [["--profile", "slurm"], ["--workflow-profile=slurm"], ["--profile", "workflow/profiles/slurm"]]
)
def test_the_slurm_profile_is_found_in_a_study(here, given):
    from snakemake.cli import parse_args

    json_of("init", "study", "--model", "island")
    _, options = parse_args(snakemake_arguments([*given, "--directory", "study", "--jobs", "3"]))
    assert (options.executor, options.jobs, options.rerun_incomplete) == ("slurm", 3, True)


def test_a_profile_of_ones_own_comes_first(here):
    json_of("init", ".", "--model", "island")
    (here / "profiles/slurm").mkdir(parents=True)
    (here / "profiles/slurm/config.yaml").write_text("jobs: 3")
    assert snakemake_arguments(["--workflow-profile", "slurm"])[-1] == "profiles/slurm"


def test_a_checkout_runs_its_own_workflow_with_its_default_profile(monkeypatch):
    from snakemake.cli import parse_args

    monkeypatch.chdir(ROOT)
    assert parse_args([])[1].rerun_incomplete
    assert Path(parse_args(snakemake_arguments([]))[1].snakefile) == ROOT.resolve() / "Snakefile"
    monkeypatch.chdir(ROOT / "docs")
    with pytest.raises(InputError, match="not a study folder"):
        snakemake_arguments([])
