"""What the report is told about each kind of model."""

import pandas as pd
import pytest
from conftest import ROOT, SWISS_CASE

import hedgeplan
from hedgeplan.analysis.simulation import simulate
from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.reader import read_case
from hedgeplan.models.kinds import find_model
from hedgeplan.models.presentation import COLOUR_NAMES, label_files, read_labels
from hedgeplan.problem.plan import plan_vector
from hedgeplan.report.assumptions import assumption
from hedgeplan.report.model_tables import describe, flow_table
from hedgeplan.report.palette import COLOURS
from hedgeplan.uncertainty.scenarios import Scenarios


def described(model):
    source = find_model(model)
    problem, given = source.compile({}), read_labels(label_files(source.path))
    variables, labels = describe(problem, source.presentation(problem, {}, given), given)
    return variables, labels.set_index("name")


@pytest.mark.parametrize("name", ["switzerland", "island"])
def test_energy_flows_meet_the_demand_and_cost_what_operation_costs(name):
    source = find_model(name)
    case, problem = read_case(source.path), source.compile({})
    plan = hedgeplan.solve(hedgeplan.load(name), "deterministic").plan
    flows = flow_table(source, {}, {"own": plan, "none": {}})
    entering, leaving = flows.groupby("target").flow.sum(), flows.groupby("source").flow.sum()

    assert set(flows.strategy) == {"own"}
    in_energy = [d for (use, _), d in case.demands.items() if case.capacity_units[case.category_of[use]] == "GW"]
    assert entering.filter(like="demand.").sum() == pytest.approx(sum(in_energy), rel=1e-4)
    inner = entering.index.intersection(leaving.index)
    assert entering[inner].tolist() == pytest.approx(leaving[inner].tolist(), rel=1e-5)
    assert not flows.target[flows.source == "surroundings"].str.startswith("layer.").any()

    operation = simulate(problem, plan_vector(problem, plan), Scenarios.nominal()).iloc[0]
    prices = {
        r: [case.prices.get((r, t), resource.price) for t in case.hours] for r, resource in case.resources.items()
    }
    least, most = (sum(end(p) * leaving.get(f"resource.{r}", 0) for r, p in prices.items()) for end in (min, max))
    assert least * (1 - 1e-6) <= operation.operation_cost <= most * (1 + 1e-6)


def test_the_swiss_case_by_sector(swiss):
    variables, labels = described("switzerland")
    electricity = variables[variables.group == "ELECTRICITY"].set_index("variable")
    factors = pd.read_csv(SWISS_CASE / "capacity_factors.csv").query("technology == 'PV'").capacity_factor

    assert electricity.available["capacity.CCGT"] == 0.85
    assert electricity.available["capacity.PV"] == pytest.approx(factors.mean(), rel=0.01)
    assert electricity.loc["capacity.DHN_COGEN_GAS", ["item", "installed"]].tolist() == ["COGENERATION", 1.25]
    assert "capacity.CAR_BEV" not in set(variables.variable)
    assert electricity.existing[["capacity.HYDRO_DAM", "capacity.PV"]].tolist() == [8.08, 0]
    source = find_model("switzerland")
    left_out = source.presentation(swiss, {}, read_labels([])).arbitrary
    assert "capacity.CAR_BEV" in left_out
    assert not any("BOILER" in name or "share" in name for name in left_out)
    assert labels.label["price.NG"] == "Natural gas: price"
    assert not labels.label.str.contains("[A-Z]{3}|_").any()


def test_a_pathway_is_shown_up_to_its_last_year():
    variables, _ = described("europe")
    assert variables.year.max() == 2040
    assert set(variables["item"]) == {"coal", "wind", "solar"}
    coal = variables[variables["item"] == "coal"].sort_values("year").existing
    assert coal.iloc[0] > coal.iloc[-1]


@pytest.mark.parametrize(
    ("model", "name", "said"),
    [
        ("switzerland", "uniform", "every unknown is equally likely anywhere in its range."),
        ("switzerland", "lognormal", "each import price mostly stays near its nominal value"),
        ("switzerland", "lognormal", "; every other unknown is equally likely"),
        (ROOT / "examples/farmer.py", "given", "only the 3 given scenarios occur."),
    ],
)
def test_what_a_distribution_assumes(model, name, said):
    assert said in assumption(find_model(model).outline({}).uncertainty, name)


def test_an_own_model_is_grouped_by_its_names_and_takes_labels(tmp_path):
    (tmp_path / "farm.py").write_text((ROOT / "examples/farmer.py").read_text())
    (tmp_path / "Farm-Labels.csv").write_text("Name;Label;Colour\n\nWHEAT;Winter wheat;Yellow\n")
    variables, labels = described(tmp_path / "farm.py")

    assert (len(variables), variables.group.nunique()) == (3, 1)
    assert labels.loc["wheat"].tolist() == ["Winter wheat", "yellow"]
    assert labels.loc["corn"].tolist() == ["Corn", ""]


def test_faulty_labels_are_refused_together(tmp_path):
    (tmp_path / "labels.csv").write_text("name,label,colour\nPV,Sun,yelow\npv,Solar,\n")
    with pytest.raises(InputError) as caught:
        read_labels(label_files(tmp_path))
    colour, repeat = caught.value.faults
    assert "line 2, column colour" in colour
    assert "Did you mean 'yellow'?" in colour
    assert "already on line 2" in repeat


def test_every_colour_that_a_label_may_name_is_in_the_palette():
    assert set(COLOUR_NAMES) == set(COLOURS)
