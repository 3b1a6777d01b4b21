"""Commands, tables, plan files and cases that gave a wrong number, or lost a file."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from cases import ISLAND, append, faults_of
from conftest import ROOT, command, edit, json_of

import hedgeplan
from hedgeplan import InputError, load_config
from hedgeplan.analysis.gap import estimates
from hedgeplan.models.energyscope.reader import read_uncertainty
from hedgeplan.store.scenario_tables import read_scenarios

FAULTS = ROOT / "tests/data/faults"
HEDGEPLAN = [sys.executable, "-c", "from hedgeplan.cli import main; main()"]
MODEL = """
import pathlib
import pyomo.environ as pyo
import hedgeplan

def build():
    pathlib.Path("compiled").touch()
    m = pyo.ConcreteModel()
    m.demand, m.price = pyo.Param(initialize=100, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.cap, m.gen = pyo.Var(bounds=(0, 1e6)), pyo.Var(domain=pyo.NonNegativeReals)
    m.open = pyo.Var(domain=pyo.Binary)
    m.site = pyo.Constraint(expr=m.cap <= 1e6 * m.open)
    m.limit = pyo.Constraint(expr=m.gen <= m.cap)
    m.balance = pyo.Constraint(expr=m.gen >= m.demand)
    m.cost = pyo.Objective(expr=10 * m.cap + m.price * m.gen)
    uncertain = [hedgeplan.Uncertain(m.demand, 50, 150), hedgeplan.Uncertain(m.price, 0.5, 1.5)]
    return hedgeplan.Model(m, first_stage=[m.cap, m.open], uncertain=uncertain, unit_sizes={"cap": 10})
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(MODEL)


@pytest.fixture
def island():
    return Path(shutil.copytree(ISLAND, "island"))


def written(name, *lines):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join(lines) + "\n")
    return Path(name)


def refusal(*arguments):
    return "\n".join(json_of(*arguments, exit_status=2)["faults"])


def test_a_dat_file_has_no_ban_unless_it_is_given_one():
    path, ban = FAULTS / "nuclear-ban/nuclear.dat", load_config(None, {"case.excluded": ["NUCLEAR"]})
    assert hedgeplan.solve(path).objective == pytest.approx(412.3, abs=0.05)
    assert hedgeplan.solve(path, config=ban).objective == pytest.approx(816.9, abs=0.05)


def test_periods_that_are_no_year_are_refused(island):
    assert "t_op[1]: the periods sum to 4818 hours" in refusal("solve", FAULTS / "durations/v.dat")
    edit(island / "periods.csv", "2160", "90")
    assert "periods.csv, line 2, column duration: the periods sum to 6690 hours" in refusal("check", island)


@pytest.mark.parametrize("name", ["All", "All-onecol", "Mean"])
def test_a_summary_is_no_scenario(name):
    solve = ["solve", "m.py", "--method", "expected", "--scenarios"]
    assert "line 5, column scenario: this looks like a total" in refusal(*solve, FAULTS / f"summary-row/{name}.csv")
    assert json_of(*solve, FAULTS / "summary-row/clean.csv")["objective"] == pytest.approx(1600)


@pytest.mark.parametrize(
    ("rows", "summary"),
    [
        ("a,60 b,90 c,150 Yhteensä,300", 3),
        ("Average,100 a,60 b,90 c,150", 0),
        ("a,60 All,300 b,90 c,150", 1),
        ("a,60 b,90 Both,150", 2),
        ("a,60 b,90 c,150 Mean,97", 3),
        ("a,60 b,90 c,150 Median,90", 3),
        ("a,60 b,90 c,150 MAX,150", 3),
        ("a,60 b,90 c,150 StdDev,46", 3),
        ("low,50 average,100 high,150", None),
        ("min,50 base,100 max,150", None),
        ("min,50 mean,100 max,150", None),
        ("a,60 b,90 all-electric,140", None),
        ("2001,20 2002,50 2003,70 2004,140", None),
    ],
)
def test_a_summary_is_told_from_a_scenario_by_its_name_and_its_numbers(rows, summary):
    path, uncertainty = written("s.csv", "scenario,demand", *rows.split()), hedgeplan.load("m.py").uncertainty
    if summary is None:
        assert len(read_scenarios(path, uncertainty)) == len(rows.split())
    else:
        with pytest.raises(InputError, match=f"line {summary + 2}, column scenario: this looks like a total"):
            read_scenarios(path, uncertainty)


def test_a_summary_is_found_in_a_dataframe_unless_it_has_its_share_of_the_probability():
    table = pd.DataFrame({"demand": [60, 150, 105]}, index=["dry", "wet", "mean"])
    with pytest.raises(InputError, match="row 3: this looks like a total"):
        hedgeplan.solve("m.py", "expected", scenarios=table)
    solved = hedgeplan.solve("m.py", "expected", scenarios=table.assign(probability=[0.25, 0.25, 0.5]))
    assert solved.objective == pytest.approx(1500 + 105)


def test_a_summary_is_no_sector(island):
    demands = pd.read_csv(island / "demands.csv")
    append(island / "demands.csv", f"ELECTRICITY,All sectors,{demands.demand[demands.end_use == 'ELECTRICITY'].sum()},")
    assert "a total of the other sectors" in refusal("check", island)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("probability,price.LNG 0.5,1 0.3,2", "column probability: the probabilities sum to 0.8"),
        ("price.LNG 80 120", "price.LNG is a multiplier"),
        ("price.LNG 0.03 0.04", "price.LNG is a multiplier"),
        ("Weight,price.LNG 1,1 -1,2", "line 3, column Weight: -1 is negative"),
        ("Year,price.LNG 2001,1 2001,2", "line 3, column Year: '2001' is used twice"),
        ("PRICE.lng,note x,y", "line 2, column PRICE.lng: 'x' is not a number"),
    ],
)
def test_a_table_of_scenarios_that_would_be_misread_is_refused_by_its_heading(lines, message):
    with pytest.raises(InputError, match=message):
        read_scenarios(written("s.csv", *lines.split()), read_uncertainty(ISLAND))


def test_percentages_and_a_stress_test_are_read():
    scenarios = read_scenarios(written("s.csv", "probability,price.LNG", "75,5", "25,6"), read_uncertainty(ISLAND))
    assert (scenarios.probabilities.tolist(), scenarios.values.tolist()) == ([0.75, 0.25], [[5], [6]])


def test_prices_are_not_divided_by_a_scale_that_is_out_of_date(island):
    history = {"scenarios": str(written("s.csv", "price.OIL", "0.09")), "units": "own"}
    config = load_config(None, {"distributions.history": history})
    edit(island / "resources.csv", "OIL,0.06,", "OIL,0.09,")
    with pytest.raises(InputError, match=r"its scale, 0\.06, but its nominal value in the case is 0\.09"):
        hedgeplan.load(island, config=config)
    edit(island / "uncertainty.csv", ",0.06,", ",0.09,")
    (table,) = hedgeplan.load(island, config=config).uncertainty.distribution("history").tables
    assert table.values.tolist() == [[1]]


def test_a_fault_in_a_case_names_the_column_as_it_is_headed(island):
    edit(island / "technologies.csv", "investment_cost", "Investment Cost")
    edit(island / "technologies.csv", "900,22,25", "cheap,22,25")
    assert "line 3, column Investment Cost: 'cheap' is not a number" in refusal("check", island)


def test_a_row_that_lost_a_cell_is_refused_unless_all_rows_end_early(island):
    path = island / "resources.csv"
    trimmed = [line.rstrip(",") for line in path.read_text().splitlines()]
    edit(path, "OIL,0.06,,0.31,", "OIL,0.06,0.31,")
    assert "resources.csv, line 3: the row has 4 of 5 cells" in refusal("check", island)
    written(path, *trimmed)
    assert not faults_of(island)


def test_a_fuel_that_nothing_can_buy_is_refused(island):
    edit(island / "flows.csv", "WOOD,WOOD,1\n", "")
    assert "WOOD has no flow into its layer" in refusal("check", island)


@pytest.mark.parametrize("name", ["cf.csv", "cf.txt", "more/capacity_factors.csv"])
def test_a_table_that_would_not_be_read_is_refused(island, name):
    (island / "more").mkdir()
    (island / "capacity_factors.csv").rename(island / name)
    (fault,) = faults_of(island)
    assert name in fault
    assert "capacity_factors.csv" in fault.partition(": ")[2]


def test_other_files_may_lie_in_a_case(island):
    shutil.copytree(ISLAND.with_name("switzerland"), island / "older")
    for name in ("README.txt", ".hidden.csv", "plan.csv", "raw/constraints.csv", "#constraints.csv"):
        written(island / name, "variable,value", "a,1")
    assert not faults_of(island)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"cap": 155, "open": 1}, "cap is 155, but it is built in whole units of 10"),
        ({"cap": 150, "open": 0.5}, "open is 0.5, but it is built in whole units of 1"),
        ({"cap": -10, "open": 1}, "cap is -10, outside 0"),
        ({"cap": 10, "open": 0}, "the constraint site"),
    ],
)
def test_a_plan_that_the_first_stage_forbids_is_refused(plan, message):
    path = written("p.csv", "variable,value", *(f"{name},{value}" for name, value in plan.items()))
    for name in ("simulate", "explain", "flexibility"):
        assert message in refusal(name, "m.py", "--plan", path, "--samples", 2)


def test_a_command_in_a_study_reads_its_config():
    written("config/config.yaml", "model: m.py", "uncertainty: {ranges: {demand: {high: 200}}}")
    solve = ["solve", "m.py", "--method", "worst-case", "--json"]
    result = command(*solve)
    assert json.loads(result.stdout)["plan"]["cap"] == pytest.approx(200)
    assert result.stderr.count("Using config/config.yaml") == 1
    over = written("more.yaml", "uncertainty: {ranges: {price: {high: 3}}}")
    assert json_of(*solve, "--config", over)["objective"] == pytest.approx(200 * 13)
    assert json_of(*solve, "--config", "none")["plan"]["cap"] == pytest.approx(150)
    other = command("check", "island")
    assert (other.exit_code, "is for the model m.py, so it is not used" in other.stderr) == (0, True)


@pytest.mark.parametrize(
    "arguments",
    [
        "solve m.py --out",
        "solve m.py --xpansion-out",
        "simulate m.py --plan p.csv --samples 2 --out",
        "flexibility m.py --out",
        "ranges m.py --out",
        "ranges m.py --plans",
        "ranges m.py --sensitivity-out",
    ],
)
def test_only_what_the_command_wrote_is_replaced_unasked(arguments):
    written("p.csv", "variable,value", "cap,150", "open,1")
    mine, arguments = written("mine.csv", "variable,value", "cap,150", "open,1"), [*arguments.split(), "mine.csv"]
    assert "add --force" in refusal(*arguments)
    assert mine.read_text() == Path("p.csv").read_text()
    json_of(*arguments, "--force")
    json_of(*arguments)
    append(mine, "# checked")
    assert "add --force" in refusal(*arguments)
    assert mine.read_text().endswith("# checked\n")


def test_the_plan_that_a_study_tests_can_be_made_again():
    written("config/config.yaml", "model: m.py", "strategies: {official: {plan: official.csv}}")
    json_of("solve", "m.py", "--out", "official.csv")
    json_of("solve", "m.py", "--method", "worst-case", "--out", "official.csv")
    assert pd.read_csv("official.csv").value[0] == pytest.approx(150)


def test_a_plan_does_not_replace_another_year():
    years = Path(shutil.copytree(ROOT / "examples/pypsa/island", "years"))
    before = (years / "calm.nc").read_bytes()
    assert "would replace" in refusal("solve", years / "breezy.nc", "--out", years / "calm.nc")
    assert "which the command reads" in refusal("solve", years, "--out", years / "calm.nc", "--force")
    assert (years / "calm.nc").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve m.py --method expected --samples 2000000", "limit of 1,000,000"),
        ("solve m.py --method expected --scenarios gone.csv", "gone.csv"),
        ("solve m.py --fix gone.csv", "gone.csv"),
        ("solve m.py --method optimistic --radius 1 --references gone.csv", "gone.csv"),
        ("solve m.py --set distributions.history.scenarios=gone.csv", "gone.csv"),
        ("ranges m.py --method expected --samples 0", "limit of 1,000,000"),
        ("simulate m.py --plan gone.csv", "gone.csv"),
        ("explain m.py --plan gone.csv", "gone.csv"),
        ("flexibility m.py --plan gone.csv", "gone.csv"),
        ("check m.py --set strategies.official.plan=gone.csv", "gone.csv"),
    ],
)
def test_what_needs_no_model_is_refused_before_it_is_compiled(arguments, message):
    assert message in refusal(*arguments.split())
    assert not Path("compiled").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    [("strategies.official.plan=gone.csv", "there is no file gone.csv"), ("simulation.samples=2000000", "1000000")],
)
def test_a_study_refuses_the_same_before_it_compiles(setting, message):
    written("config/config.yaml", "model: m.py")
    result = subprocess.run([*HEDGEPLAN, "run", "--set", setting], capture_output=True, text=True, check=False)
    assert (result.returncode, message in result.stderr, Path("compiled").exists()) == (2, True, False)


def test_the_gap_makes_one_design_for_each_distinct_scenario(monkeypatch):
    counts, design_table = [], estimates.design_table

    def counting(problem, scenarios, options):
        counts.append(len(scenarios))
        return design_table(problem, scenarios, options)

    monkeypatch.setattr(estimates, "design_table", counting)
    settings = {"stochastic": {"ladder": [{"samples": 30, "replications": 2}], "evaluation_samples": 30}}
    last = hedgeplan.gap(ROOT / "examples/farmer.py", config=load_config(None, settings)).iloc[-1]
    assert counts == [3]
    # Birge and Louveaux, section 1.1.
    assert abs(last.value_of_perfect_information - 7016) < last.value_of_perfect_information_half_width


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_a_closed_pipe_gives_no_traceback_and_loses_no_file(form):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [*HEDGEPLAN, "solve", "m.py", "--out", "p.csv"]
    result = subprocess.run([*arguments, *form], stdout=writing, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writing)
    assert (result.returncode, "Error" in result.stderr) == (0, False)
    assert pd.read_csv("p.csv").value.tolist() == [100, 1]
