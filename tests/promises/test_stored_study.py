"""What a user stored with a release opens whole, and gives the stored numbers again."""

import json
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml
from releases import HEDGEPLAN, RELEASES, RESULTS, earlier_defaults, metadata, outputs, restore

import hedgeplan

COSTS = ["investment_cost", "committed_cost", "operation_cost", "penalty_cost", "shortage", "probability"]


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def results(release, tmp_path, monkeypatch):
    monkeypatch.chdir(restore(release, tmp_path))
    return tmp_path / RESULTS


@pytest.fixture
def earlier(results):
    """The changelog's lines, for the keys that the study's config does not set."""
    written = {".".join(map(str, key)) for key, _ in leaves(yaml.safe_load(Path("config/config.yaml").read_text()))}
    for_other_models = {"dro.support", *(key for key in earlier_defaults() if key.startswith("pypsa."))}
    left_out = written | {"strategies"} | for_other_models
    lines = {key: value for key, value in earlier_defaults().items() if key not in left_out}
    return lines | {f"strategies.{name}": None for name in ("every-price", "least-regret") if name not in str(written)}


@pytest.fixture
def config(earlier):
    return hedgeplan.load_config("config/config.yaml", earlier)


def leaves(value, key=()):
    """A list of one entry may be written as that entry."""
    if isinstance(value, list) and len(value) == 1:
        yield from leaves(value[0], key)
    elif isinstance(value, dict | list):
        for name, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(entry, (*key, name))
    else:
        yield key, value


def assert_same_simulation(today, stored):
    """Imports and emissions can tie."""
    assert set(today.columns) >= set(stored.columns)
    columns = ["scenario", "short", "feasible", *COSTS]
    pd.testing.assert_frame_equal(today[columns], stored[columns], rtol=1e-6, atol=1e-6)


def run(*arguments):
    done = subprocess.run([HEDGEPLAN, "run", "--cores", "2", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("file", ["config/config.yaml", f"{RESULTS}/config.yaml"])
def test_every_setting_of_a_config_is_read(results, file):
    written = yaml.safe_load((results.parents[1] / file).read_text("utf-8"))
    given = {key: value for key, value in leaves(written) if value is not None}
    read = dict(leaves(hedgeplan.load_config(file).model_dump(mode="json")))
    assert {key: read.get(key) for key in given} == given


@pytest.mark.parametrize("case", ["config/cases/island", "island.xlsx"])
def test_each_plan_costs_what_it_did_in_its_scenarios(results, config, case):
    problem, files = hedgeplan.load(case, config=config), sorted(results.glob("simulation/*/*.parquet"))
    assert len(files) == len(pd.read_parquet(results / "summary.parquet")) > 0
    for file in files:
        plan, scenarios = results / f"plans/{file.parent.name}.parquet", results / "scenarios/simulation" / file.name
        assert_same_simulation(hedgeplan.simulate(problem, plan, scenarios, config=config), pd.read_parquet(file))


def test_the_seed_draws_the_same_scenarios(results, config):
    today = hedgeplan.simulate("island", results / "plans/robust.parquet", distribution="uniform", config=config)
    assert_same_simulation(today, pd.read_parquet(results / "simulation/robust/uniform.parquet"))


def test_the_stored_scenarios_give_the_stored_optima(results, config):
    within_gap = {"rel": 2 * config.solver.gap}
    stored = pd.read_parquet(results / "designs/chunk-1.parquet")
    designs = hedgeplan.solve("island", "wait-and-see", scenarios=results / "scenarios/designs.parquet", config=config)
    assert set(designs.designs.columns) >= set(stored.columns)
    assert designs.designs.objective.tolist() == pytest.approx(stored.objective.tolist(), **within_gap)

    sample = results / "scenarios/stochastic/uniform/rung-1.parquet"
    objective = hedgeplan.solve("island", "expected", scenarios=sample, config=config).objective
    assert objective == pytest.approx(metadata(results / "plans/stochastic-uniform.parquet")["objective"], **within_gap)


def test_the_workflow_accepts_the_folder_and_would_make_every_plan_again(results):
    planned = run("--dry-run")
    for strategy in ("deterministic", "worst-case", "robust", "cautious"):
        assert f"{RESULTS}/plans/{strategy}.parquet" in planned


@pytest.mark.parametrize(
    "release", [pytest.param(r, id=r.name, marks=[pytest.mark.slow] * (r.name == "3dc91ae")) for r in RELEASES]
)
def test_the_workflow_writes_every_documented_file_and_column_again(release, results, earlier, config):
    restored = max(file.stat().st_mtime for file in results.rglob("*"))
    run(*(f"--set={key}={json.dumps(value)}" for key, value in earlier.items()))

    today, stored = outputs(results), json.loads((release / "outputs.json").read_text("utf-8"))
    assert [file for file in stored if file not in today or (results / file).stat().st_mtime <= restored] == []
    assert [(file, name) for file, names in stored.items() for name in names if name not in today[file]] == []
    new, old = (pd.read_parquet(folder / "strategies.parquet") for folder in (results, release / "artifacts"))
    assert new.strategy.tolist() == old.strategy.tolist()
    assert new.objective.tolist() == pytest.approx(old.objective.tolist(), rel=2 * config.solver.gap)
    for file in (release / "study").rglob("*.*"):
        assert (results.parents[1] / file.relative_to(release / "study")).read_bytes() == file.read_bytes()
