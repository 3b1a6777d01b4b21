import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, command, edit, json_of, shared
from fuzzing import outcomes_of_damage

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.xpansion import source as xpansion
from hedgeplan.models.xpansion import structure

EXAMPLE = ROOT / "examples/xpansion"
WEEKS = {
    "problem-1-1.mps": [(120, 0.4), (70, 0.5)],
    "problem-1-2.mps": [(100, 0.3), (60, 0.45)],
    "problem-2-1.mps": [(160, 0.1), (90, 0.2)],
    "problem-2-2.mps": [(110, 0.35), (65, 0.3)],
}
"""Demand and the yield of wind in each hour of the example."""


@pytest.fixture
def study(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "lp"))


def weekly_cost(hours, gas, wind):
    left = [max(demand - share * wind, 0) for demand, share in hours]
    return sum(60 * min(power, gas) + 500 * max(power - gas, 0) for power in left)


def closed_form(weights=(0.5,) * 4, connection=400, on_wind=70):
    """The cost is convex and piecewise linear in wind, so a kink or an end is optimal."""

    def total(gas, wind):
        return 40 * gas + on_wind * wind + np.dot(weights, [weekly_cost(hours, gas, wind) for hours in WEEKS.values()])

    def kinks(gas):
        inner = [(demand - less) / share for hours in WEEKS.values() for demand, share in hours for less in (0, gas)]
        return np.clip([0, 300, *inner], 0, min(300, connection - gas))

    return min(total(gas, wind) for gas in range(0, min(200, connection) + 1, 50) for wind in kinks(gas))


def solved(model, *more, exit_status=0):
    return json_of("solve", model, "--method", "expected", *more, exit_status=exit_status)


def with_options(study, **options):
    (study / "options.json").write_text(json.dumps({"SLAVE_WEIGHT_VALUE": 2} | options))
    return study


def with_weights(study, weights, total):
    lines = [f"{name} {weight}" for name, weight in zip(WEEKS, weights, strict=True)]
    (study / "weights.txt").write_text("\n".join([*lines, f"WEIGHT_SUM {total}"]))
    return with_options(study, SLAVE_WEIGHT="weights.txt")


@pytest.mark.parametrize("number", range(10))
def test_public_studies_have_their_known_optima(number):
    with shared("instances/expected.csv").open() as table:
        row = [row for row in csv.DictReader(table) if row["kind"] == "xpansion"][number]
    folder = shared("instances/xpansion") / row["name"]
    result = solved(folder / row["options_file"], "--gap", "1e-7", exit_status=0 if row["status"] == "optimal" else 3)

    assert result["status"] == row["status"]
    if row["optimum"]:
        assert result["objective"] == pytest.approx(float(row["optimum"]), rel=1e-6)
        assert set(result["plan"]) == set((folder / "structure.txt").read_text().split()[1::3])


def test_the_plan_is_the_candidates_in_whole_units():
    result = solved(EXAMPLE)

    assert result["objective"] == pytest.approx(closed_form())
    assert tuple(result["plan"]) == hedgeplan.load(EXAMPLE).candidates == ("gas", "wind")
    assert result["plan"]["gas"] % 50 == 0


def test_additional_constraints_hold_also_where_they_count_units(study):
    edit(study / "master.mps", "grid_connection 400", "grid_connection 170")
    assert solved(study)["objective"] == pytest.approx(closed_form(connection=170))
    assert closed_form(connection=170) > closed_form()

    edit(study / "master.mps", "    gas grid_connection 1\n", "")
    edit(study / "master.mps", "gas_units -50", "gas_units -50 grid_connection 50")
    result = solved(study)
    assert result["objective"] == pytest.approx(closed_form(connection=170))
    assert result["plan"]["gas"] == pytest.approx(50 * result["plan"]["nb_units_gas"])


@pytest.mark.parametrize(
    ("options", "weight"), [({"SLAVE_WEIGHT": "UNIFORM"}, 0.25), ({"slave_weight_value": "5"}, 0.2), (None, 0.5)]
)
def test_equal_weights(options, weight, study):
    (study / "options.json").unlink()
    if options:
        (study / "options.json").write_text(json.dumps(options))
    assert solved(study)["objective"] == pytest.approx(closed_form([weight] * 4))


@pytest.mark.parametrize("seed", range(8))
def test_the_expected_total_is_the_weighted_sum(seed, study):
    rng = np.random.default_rng(seed)
    weights, total = rng.uniform(0, 3, 4) * [seed % 2, seed % 4 > 0, 1, 1], rng.uniform(1, 5)
    assert solved(with_weights(study, weights, total))["objective"] == pytest.approx(closed_form(weights / total))


def test_a_year_is_one_scenario_and_any_other_file_its_own(study):
    years = hedgeplan.simulate(with_weights(study, [3, 3, 1, 1], 4), {"gas": 100, "wind": 80})
    weeks = [weekly_cost(hours, 100, 80) for hours in WEEKS.values()]

    assert years.scenario.tolist() == [1, 2]
    assert years.probability.tolist() == [0.75, 0.25]
    assert years.operation_cost.tolist() == pytest.approx([sum(weeks[:2]), sum(weeks[2:])])

    for old, new in (("problem-2-2.mps", "storm.mps"), ("problem-1-2.mps", "problem-1-2--optim-nb-1.mps")):
        (study / old).rename(study / new)
        edit(study / "structure.txt", old, new)
    (study / "weights.txt").unlink()
    assert hedgeplan.simulate(with_options(study), {"gas": 0, "wind": 0}).scenario.tolist() == ["1", "2", "storm.mps"]
    assert solved(study)["objective"] == pytest.approx(closed_form())


def test_in_a_subproblem_a_candidates_cost_counts_but_not_its_name_or_bounds(study):
    edit(study / "problem-2-1.mps", "    wind wind_day", "    C7 cost -8\n    C7 wind_day")
    edit(study / "problem-2-1.mps", "ENDATA", "    RHS cost -6\nBOUNDS\n UP B C7 1\n UI B gas 1\nENDATA")
    edit(study / "master.mps", " wind ", " C1 ")
    result = solved(study)

    assert result["objective"] == pytest.approx(closed_form(on_wind=70 - 8 / 2) + 6 / 2)
    assert list(result["plan"]) == ["gas", "wind"]


def test_a_position_that_contradicts_the_names_is_refused(study):
    edit(study / "structure.txt", "problem-1-1.mps  wind  7", "problem-1-1.mps  wind  5")
    assert (
        "line 4: column 5 of problem-1-1.mps is 'unserved_night'" in json_of("check", study, exit_status=2)["faults"][0]
    )


def test_gaps_and_limits_come_from_the_options_unless_the_user_sets_them(study):
    by_benders = "--set", "solver.algorithm=benders"  # The extensive form would be exact at any gap.
    exact = solved(with_options(study, MAX_ITERATIONS=-1, TIME_LIMIT=1e12), *by_benders)
    for options in ({"RELATIVE_GAP": 0.5}, {"ABSOLUTE_GAP": 1e4}):
        rough = solved(with_options(study, **options), *by_benders)
        assert rough["iterations"] < exact["iterations"]
        assert rough["objective"] - rough["lower_bound"] > 1
        assert solved(study, "--gap", "1e-7")["lower_bound"] == pytest.approx(closed_form())

    assert solved(with_options(study, TIME_LIMIT=1e-9), exit_status=4)["status"] == "time_limit"
    limited = solved(with_options(study, MAX_ITERATIONS=2), exit_status=4)
    assert (limited["status"], limited["iterations"]) == ("iteration_limit", 2)
    assert solved(study, "--set", "solver.max_iterations=null", *by_benders)["objective"] == exact["objective"]


def test_which_options_file_a_folder_uses(study):
    (study / "options_uniform.json").write_text('{"SLAVE_WEIGHT": "UNIFORM"}')
    assert solved(study / "options_uniform.json")["objective"] == pytest.approx(closed_form([0.25] * 4))
    assert "2 options files" in json_of("check", study, exit_status=2)["faults"][0]

    for file in study.glob("*.json"):
        file.unlink()
    (study / "options.txt").write_text("   SLAVE_WEIGHT    CONSTANT\r\n   SLAVE_WEIGHT_VALUE   4\r\n")
    assert solved(study)["objective"] == pytest.approx(closed_form([0.25] * 4))


def test_the_options_name_the_other_files(study, tmp_path):
    (study / "master.mps").rename(study / "invest.mps")
    edit(study / "structure.txt", "master", "invest")
    edit(study / "structure.txt", ".mps", "")
    (study / "structure.txt").rename(study / "links.txt")
    with_weights(study, [1] * 4, 2)
    names = {"INPUTROOT": "lp", "MASTER_NAME": "invest", "STRUCTURE_FILE": "links.txt", "SLAVE_WEIGHT": "weights.txt"}
    (options := tmp_path / "benders.json").write_text(json.dumps(names))

    assert solved(options)["objective"] == pytest.approx(closed_form())
    assert {file.name for file in find_model(options).files} == {
        *("benders.json", "links.txt", "weights.txt", "invest.mps", *WEEKS)
    }


def test_the_outline_opens_no_mps_file(study):
    for file in study.glob("*.mps"):
        file.write_text("")
    outline = find_model(study).outline({})

    assert outline.uncertainty.distribution("given").outcomes == 2
    assert outline.settings == {"solver.gap": 1e-6, "solver.absolute_gap": 0.01, "subproblems": 4}
    assert len(json_of("check", study, exit_status=2)["faults"]) == 5


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("structure.txt", "1-1.mps  wind  7", "1-1.mps  wind  8", "line 4: problem-1-1.mps has 8 columns"),
        ("structure.txt", "1-1.mps  wind  7", "1-1.mps  wind  6", "line 4: column 6 .* already belongs to 'gas'"),
        ("structure.txt", "1-1.mps  wind  7", "1-1.mps  gas   7", "line 4: 'gas' is already placed .* on line 3"),
        ("structure.txt", "1-1.mps  wind  7", "1-1.mps  wint  7", "line 4: unknown candidate .* Did you mean 'wind'"),
        ("structure.txt", "1-1.mps  wind  7", "1-1.mps  wind", "line 4: write a problem, a candidate, and"),
        ("options.json", '"weights.txt"', '"weight.txt"', "SLAVE_WEIGHT: there is no file .*weight.txt"),
        ("options.json", "{", '{"MASTER_NAME": "mister",', "Did you mean 'master'"),
        ("options.json", "{", '{"RELATIVE_GAP": "1%",', 'RELATIVE_GAP: "1%" is not allowed'),
        ("options.json", "{", '{"MAX_ITERATIONS": -2,', "MAX_ITERATIONS: -2 is not allowed"),
        ("options.json", "{", '{"DO_OUTER_LOOP": true,', "adequacy criteria are not supported"),
        ("options.json", "{", "{,", "line 1: not valid JSON .Expecting .*, column 2"),
        ("weights.txt", "WEIGHT_SUM 2", "", "divided by WEIGHT_SUM"),
        ("weights.txt", "problem-2-1.mps 1", "", "'problem-2-1.mps' has no weight"),
        ("weights.txt", "problem-2-1.mps 1", "problem-2-1.mps -1", "line 3: write a subproblem and its weight"),
        ("problem-2-2.mps", "ENDATA", "BOUNDS\n BV B burn_day\nENDATA", "2-2.mps: .* 'burn_day' is integer"),
        ("master.mps", "ROWS", "OBJSENSE MAX\nROWS", "master.mps: the objective is maximised"),
    ],
)
def test_a_fault_is_named_with_its_place(file, old, new, message, study):
    edit(with_weights(study, [1] * 4, 2) / file, old, new)
    with pytest.raises(InputError, match=message) as refusal:
        hedgeplan.check(study)
    assert len(refusal.value.faults) == 1


def test_missing_files_are_named(study):
    for name in ("master.mps", "problem-2-1.mps"):
        (study / name).unlink()
    assert [fault.count("there is no file") for fault in json_of("check", study, exit_status=2)["faults"]] == [1, 1]
    (study / "structure.txt").unlink()
    assert "the structure file is missing" in command("check", study).stderr


@pytest.mark.parametrize(("module", "limit"), [(structure, "MAX_SUBPROBLEMS"), (xpansion, "MAX_STUDY_BYTES")])
def test_sizes_beyond_the_limits_are_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match="than the limit"):
        hedgeplan.check(EXAMPLE)


def test_damaged_files_are_read_or_refused(study, tmp_path):
    with_weights(study, [1, 2, 3, 4], 5)
    options = json.loads((EXAMPLE / "options.json").read_text()) | {"SLAVE_WEIGHT": "weights.txt", "INPUTROOT": "."}
    (study / "options.json").write_text(json.dumps(options, indent=1))
    assert min(outcomes_of_damage(study, tmp_path / "damaged", 200)) > 10


def test_a_conflict_names_its_week(study):
    edit(study / "problem-2-2.mps", "demand_day 110", "demand_day -1")
    assert "scenario 2: demand_day of problem-2-2.mps" in json_of("solve", study, exit_status=3)["message"]
