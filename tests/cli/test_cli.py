import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import REFERENCE, ROOT, command, edit, json_of

import hedgeplan
from hedgeplan.store.artifacts import Provenance, atomic_write, read_metadata, write_table

SCENARIOS, PLAN = REFERENCE / "scenarios.csv", REFERENCE / "plan.csv"


def test_the_installed_command_works_from_any_folder_and_prints_only_json(tmp_path):
    arguments = ["solve", "switzerland", "--method", "expected", "--samples", "2", "--gap", "0.01", "--json"]
    arguments += ["--set", "solver.algorithm=benders"]  # It prints its iterations.
    run = subprocess.run(
        [Path(sys.executable).with_name("hedgeplan"), *arguments], cwd=tmp_path, capture_output=True, text=True
    )

    assert run.returncode == 0
    keys = {"status", "objective", "lower_bound", "plan", "iterations", "seconds", "sampled_scenarios"}
    assert json.loads(run.stdout).keys() == keys
    assert "lower bound" in run.stderr


def test_the_public_api_is_what_the_docs_list():
    page = (REFERENCE.parents[2] / "docs/commands.md").read_text()
    for name in hedgeplan.__all__:
        assert getattr(hedgeplan, name)
        assert f"`{name}" in page


def test_check_prints_sizes():
    assert json_of("check", "switzerland")["parameters"] == 243


def test_check_reads_the_labels_of_the_report(tmp_path):
    case = shutil.copytree(ROOT / "config/cases/island", tmp_path / "case")
    (case / "labels.csv").write_text("name,label,colour\nWIND,Wind,bleu\n")
    (fault,) = json_of("check", case, exit_status=2)["faults"]
    assert "labels.csv, line 2, column colour" in fault


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_written_plan_can_be_simulated(tmp_path, ending):
    plan, nominal, out = tmp_path / f"new/plan.{ending}", tmp_path / "nominal.csv", tmp_path / f"costs.{ending}"
    nominal.write_text("Price.NG\n1\n")
    solved = json_of("solve", "switzerland", "--out", plan)
    shown = command("simulate", "switzerland", "--plan", plan, "--scenarios", nominal, "--out", out)
    table = pd.read_csv(out) if ending == "csv" else pd.read_parquet(out)

    assert "Short in 0 of 1 scenarios" in shown.stdout
    assert table.investment_cost[0] + table.operation_cost[0] == pytest.approx(solved["objective"])


def test_a_flag_wins_over_set_and_that_over_the_file_and_the_case(tmp_path):
    (tmp_path / "study.yaml").write_text("solver: {gap: 0.3}\ncase: {excluded: [], integer_from: 5}")
    settings = ["--config", tmp_path / "study.yaml", "--set", "solver.gap=0.2", "--set", "case.integer_from=0.1"]
    result = json_of("solve", "switzerland", *settings, "--gap", "1e-6", "--out", tmp_path / "plan.parquet")
    used = read_metadata(tmp_path / "plan.parquet")["settings"]

    assert (used["solver"]["gap"], used["case"]["integer_from"]) == (1e-6, 0.1)
    assert result["plan"]["capacity.NUCLEAR"] in range(1, 11)


@pytest.mark.parametrize("method", [["deterministic"], ["expected", "--samples", 2], ["wait-and-see", "--samples", 2]])
def test_an_infeasible_model_exits_with_3(method):
    result = json_of("solve", "switzerland", "--set", "case.emissions_cap=100", "--method", *method, exit_status=3)
    assert (result["status"], result["objective"], result["plan"]) == ("infeasible", None, {})


def test_a_limit_exits_with_4_and_gives_the_best_plan():
    limited = ["--method", "expected", "--scenarios", SCENARIOS, "--set", "solver.max_iterations=5"]
    result = json_of("solve", "switzerland", *limited, exit_status=4)

    assert (result["status"], result["iterations"]) == ("iteration_limit", 5)
    assert result["lower_bound"] < 15175.998172 < result["objective"]
    assert result["plan"]["capacity.CCGT"] % 0.5 == 0


def test_a_time_limit_waits_for_the_first_plan():
    limited = ["--set", "solver.time_limit=0.001", "--set", "case.integer_from=0"]
    result = json_of("solve", "switzerland", *limited, exit_status=4)
    assert (result["status"], len(result["plan"])) == ("time_limit", 81)
    assert result["objective"] >= 13968.748


def test_a_dro_plan_serves_a_sample_unless_told_otherwise(swiss):
    ball = ["--method", "wasserstein", "--parameters", "price.NG", "--radius", "10%", "--gap", "0.01"]
    support, sample = (
        json_of("solve", "switzerland", *ball, *more)["plan"] for more in (["--feasible-for", "support"], [])
    )

    assert hedgeplan.simulate(swiss, support, samples=300).short.mean() > 0.15
    assert hedgeplan.simulate(swiss, sample, samples=300).short.mean() < 0.05


def test_gap_prints_the_columns_of_its_artifact():
    small = ["--set", "stochastic={evaluation_samples: 50, value_samples: 3}", "--gap", "0.01"]
    result = json_of("gap", "switzerland", "--samples", 4, "--replications", 2, *small)

    assert (result["distribution"], result["samples"], result["replications"]) == ("uniform", 4, 2)
    assert result["relative_gap"] == pytest.approx(1 - result["lower_bound"] / result["upper_bound"])
    assert result["relative_gap_upper"] > result["relative_gap"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve swizerland", "Did you mean 'switzerland'"),
        ("solve switzerland --method expectd", "Did you mean 'expected'"),
        ("solve switzerland --samples 5", "takes no samples"),
        ("solve switzerland --metric native", "is for --method wasserstein"),
        ("solve switzerland --set solver.gapp=1", "Did you mean 'gap'"),
        ("solve switzerland --set solver.gap", "key=value"),
        ("solve switzerland --gap -1", "solver.gap"),
        ("solve switzerland --out plan.txt", ".csv or .parquet"),
        ("solve switzerland --config absent.yaml", "absent.yaml: cannot be read"),
        ("solve switzerland --method expected --samples 0", "not between 1 and"),
        ("solve switzerland --method wasserstein --support grid --radius 1", "--parameters"),
        ("solve switzerland --method wasserstein --parameters price.NG --radius 0", "below the smallest radius"),
        ("solve switzerland --method wasserstein --parameters discount_rate --radius 1", "first stage"),
    ],
)
def test_bad_arguments_exit_with_2(arguments, message):
    result = command(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("source", "old", "new", "message"),
    [
        (PLAN, "capacity.PV,", "capacity.PVV,", "Did you mean 'capacity.PV'"),
        (PLAN, "capacity.PV,0.0\n", "", "no value for capacity.PV"),
        (PLAN, "capacity.WIND,5.3", "capacity.WIND,53", "capacity.WIND is 53, outside 0 to 5.3"),
        (PLAN, "capacity.DHN,10.31", "capacity.DHN,1", "the constraint network_size"),
        (SCENARIOS, "price.NG,", "price.NGG,", "Did you mean 'price.NG'"),
        (SCENARIOS, "1,0.87011", "1,", "line 3, column discount_rate: the value is missing"),
        (SCENARIOS, "1,0.87011", "1,-0.2", "line 3, column discount_rate: -0.2 is negative"),
        (SCENARIOS, "1,0.87011", "0,0.87011", "'0' is used twice"),
        (SCENARIOS, "1,0.87011", "#1,0.87011", "line 3: '#1' could be a scenario or a comment"),
        (SCENARIOS, "7,0.87446", "Total,0.87446", "line 9, column scenario: this looks like a total"),
        (SCENARIOS, "1,0.87011", "1,0", "not finite in scenario 1"),
    ],
)
def test_faults_of_a_plan_or_of_scenarios(swiss, tmp_path, source, old, new, message):
    files = {PLAN: PLAN, SCENARIOS: SCENARIOS, source: tmp_path / source.name}
    files[source].write_text(source.read_text())
    edit(files[source], old, new)
    with pytest.raises(hedgeplan.InputError, match=message):
        hedgeplan.simulate(swiss, files[PLAN], files[SCENARIOS])


def test_a_weight_counts_like_a_repeated_scenario(swiss):
    config = hedgeplan.load_config(settings={"solver.gap": 1e-3})
    weighted, repeated = (
        pd.DataFrame({"price.NG": [0.6, 1.8], "weight": [3, 1]}),
        pd.DataFrame({"price.NG": [0.6] * 3 + [1.8]}),
    )
    one, other = (hedgeplan.solve(swiss, "expected", scenarios=table, config=config) for table in (weighted, repeated))
    assert one.objective == pytest.approx(other.objective, rel=1e-3)


def test_an_artifact_of_a_newer_format_is_refused_by_name(swiss, tmp_path):
    table = pa.table({"variable": ["a"], "value": [1.0]}, metadata={"hedgeplan": '{"format_version": 2}'})
    pq.write_table(table, tmp_path / "plan.parquet")
    with pytest.raises(hedgeplan.InputError, match=r"plan\.parquet: written in format 2"):
        hedgeplan.simulate(swiss, tmp_path / "plan.parquet")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as temporary:
        temporary.write_text("half of the n")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    write_table(tmp_path / "out.csv", pd.DataFrame({"scenario": ["=1+1"], "cost": [-2.0]}), Provenance(), {})
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == "'=1+1,-2.0"
