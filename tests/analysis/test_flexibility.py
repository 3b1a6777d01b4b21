"""The command on the published heat exchanger, the Swiss margins, and the rules."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import REFERENCE, ROOT, command, json_of

import hedgeplan
from hedgeplan.store.artifacts import read_metadata

EXCHANGER = ROOT / "examples/heat_exchanger.py"
FARMER = ROOT / "examples/farmer.py"


def settings(**keys):
    return hedgeplan.load_config(None, keys)


def saved(plan, path):
    pd.DataFrame({"variable": list(plan), "value": list(plan.values())}).to_csv(path, index=False, float_format="%.6g")
    return path


@pytest.mark.parametrize("cut", [[], ["--positive"]])
@pytest.mark.parametrize(
    ("shape", "published", "digits"),
    [("box", 0.5, 6), ("ellipsoid", 3.6004, 4), ("l1", 6.667, 3), ("l2", 6.325, 3), ("linf", 5, 6)],
)
def test_the_published_indices(shape, published, digits, cut):
    result = json_of("flexibility", EXCHANGER, "--shape", shape, *cut)

    assert round(result["index"], digits) == published
    assert result["limiting_constraints"] == ["f2", "f5"]
    assert result["confidence"] == (pytest.approx(0.5372, abs=5e-5) if shape == "ellipsoid" else None)


def test_the_published_stochastic_flexibility():
    sampled = json_of("flexibility", EXCHANGER, "--samples", 3000, "--vulnerability")["stochastic"]

    assert sampled["interval"][0] < 0.97 < sampled["interval"][1] < sampled["interval"][0] + 0.015
    assert sampled["vulnerability"] == pytest.approx(1 - sampled["flexibility"])


def test_the_exchanger_for_a_person():
    text = command("flexibility", EXCHANGER, "--shape", "ellipsoid", "--rank", 3, "--centres", "--samples", 50).stdout
    for part in ("3.6004", "53.72%", "f2; f5", "f1; f4", "no limit", "581", "analytic centre", "95% interval"):
        assert part in text


def test_a_time_limit_gives_bounds():
    result = json_of("flexibility", EXCHANGER, "--set", "flexibility.time_limit=1e-9", exit_status=4)
    assert (result["status"], result["index"], result["index_upper"]) == ("time_limit", 0, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([EXCHANGER, "--shape", "elipsoid"], "Did you mean 'ellipsoid'?"),
        ([EXCHANGER, "--parameters", "T1,T88"], "unknown parameter or group 'T88'. Did you mean 'T8'?"),
        ([EXCHANGER, "--vulnerability"], "Give --samples or --scenarios too."),
        ([EXCHANGER, "--samples", 0], "samples: 0 is not between 1"),
        ([EXCHANGER, "--parameters", "T1", "--set", "flexibility.sets={late: T8}"], "T8 would not move"),
        ([FARMER, "--plan", "missing.csv"], "missing.csv"),
        ([FARMER, "--shape", "ellipsoid", "--positive"], "its ellipsoid is flat"),
        (["island", "--parameters", "efficiency"], "not multiplying a second-stage variable. Leave out efficiency."),
    ],
)
def test_bad_input(arguments, message):
    assert message in json_of("flexibility", *arguments, exit_status=2)["faults"][0]


def test_parameters_that_move_together_have_one_degree_of_freedom():
    """The farmer's three harvests are 20% apart, and only a negative yield of beets is infeasible."""
    result = json_of("flexibility", FARMER, "--shape", "ellipsoid")

    assert result["index"] == pytest.approx(1 / (0.2**2 * 2 / 3))
    assert result["critical_point"] == pytest.approx(dict.fromkeys(result["parameters"], 0), abs=1e-9)


def test_plans_are_compared(tmp_path):
    tight = hedgeplan.solve("island").plan
    boiler = tight["capacity.GAS_BOILER"]
    plans = {"tight": tight} | {
        n: tight | {"capacity.GAS_BOILER": f * boiler} for n, f in (("ample", 2), ("short", 0.5))
    }
    flags = [part for name, plan in plans.items() for part in ("--plan", saved(plan, tmp_path / f"{name}.csv"))]
    flags += ["--by-set", "--set", "flexibility.sets={heat: demand.SPACE_HEAT}", "--out", tmp_path / "out.csv"]
    results = json_of("flexibility", "island", *flags, exit_status=3)["plans"]
    table = pd.read_csv(tmp_path / "out.csv").set_index(["strategy", "parameters"])

    assert [result["status"] for result in results.values()] == ["optimal", "optimal", "infeasible"]
    assert results["tight"]["index"] < 1e-3 < 1 < results["ample"]["sets"]["heat"]["index"]
    assert results["short"]["feasibility"] > 0 > results["ample"]["feasibility"]
    assert table["index"]["ample", "heat"] == pytest.approx(results["ample"]["sets"]["heat"]["index"])
    # Heat is made in the shape of its demand, so the balance of any season can complete the conflict.
    conflict = table.limiting_constraints["short", "all"]
    assert "period_capacity[GAS_BOILER,winter]" in conflict and "balance[HEAT," in conflict
    assert "cannot serve all demand even at the nominal values" in command("flexibility", "island", *flags).stdout


def test_a_planning_limit_holds_unless_it_is_waived():
    plan = hedgeplan.solve("island", "worst-case").plan
    least = {"case.emissions_cap": 0.0}
    waived = settings(**least, **{"flexibility.planning_limits": False})
    assert hedgeplan.flexibility("island", plan, config=waived).status == "optimal"
    capped = hedgeplan.flexibility("island", plan, config=settings(**least))
    assert (capped.status, "emissions_cap" in capped.limiting_constraints) == ("infeasible", True)


def test_the_deterministic_swiss_plan_has_no_margin_on_heat(swiss):
    result = hedgeplan.flexibility(swiss, by_set=True)
    sets = result.details["sets"]

    assert {name.split(".")[0] for name in result.parameters} == {"demand", "capacity_factor"}
    assert list(sets)[:5] == ["demand", "demand.ELECTRICITY", "demand.HEAT", "demand.LIGHTING", "demand.MOBILITY"]
    assert max(result.index, sets["demand.HEAT"]["index"]) < 1e-3
    assert result.limiting_constraints[0].startswith("balance[HEAT")
    assert min(sets[label]["index"] for label in ("demand.ELECTRICITY", "demand.MOBILITY", "capacity_factor")) > 1


def test_a_stochastic_swiss_plan_has_the_margin_of_its_scenarios(swiss):
    heat = [name for name in swiss.uncertainty.names if name.startswith("demand.HEAT")]
    scenarios = pd.DataFrame({name: [0.97, 1.03] for name in heat})
    plan = hedgeplan.solve(swiss, "expected", scenarios=scenarios, config=settings(**{"solver.gap": 0.01})).plan
    result = hedgeplan.flexibility(swiss, plan, shape="linf", config=settings(**{"flexibility.parameters": heat}))

    assert 0.03 - 1e-6 <= result.index < 0.035
    assert hedgeplan.flexibility(swiss, plan).index > 0.5


def test_the_swiss_critical_point_is_where_a_simulation_starts_to_fall_short(swiss):
    """The simulation has the true profile of A.18, so this also bounds the error of holding it."""
    result = hedgeplan.flexibility(swiss, REFERENCE / "plan.csv", centres=True)
    step = np.array(list(result.critical_point.values())) - 1
    centre = list(result.details["centres"]["analytic"]["point"].values())
    scenarios = pd.DataFrame([1 + 0.99 * step, 1 + 1.01 * step, centre], columns=result.parameters)

    assert hedgeplan.simulate(swiss, REFERENCE / "plan.csv", scenarios).short.tolist() == [False, True, False]
    assert result.feasibility < 0
    plan = pd.read_csv(REFERENCE / "plan.csv")
    unbuilt = plan.variable[plan.value == 0].str.removeprefix("capacity.")
    assert not [name for name in result.limiting_constraints for i in unbuilt if f"[{i}," in name]


def test_the_rules_give_a_plan_its_rows(tmp_path):
    for name in ("workflow", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    config = {"model": "island", "baselines": ["worst-case"], "dro": {"references": []}, "strategies": {}}
    config |= {"stochastic": {"distributions": []}, "flexibility": {"sets": {"heat.all": "demand.SPACE_HEAT"}}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    target = "results/default/flexibility/comparison.parquet"
    arguments = [sys.executable, "-m", "snakemake", target, "--cores", "1", "--configfile", "study.yaml"]
    run = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    table = pd.read_parquet(tmp_path / target).set_index(["strategy", "parameters"])

    assert list(table.columns) == [
        "shape",
        "index",
        "index_upper",
        "status",
        "change",
        "limiting_constraints",
        "least_change",
    ]
    assert list(table.index) == [("worst-case", "all"), ("worst-case", "heat.all")]
    assert table["index"].between(1, 1.2).all()  # It is made for the whole box, and for low efficiencies besides.
    assert table["change"].iloc[1] == pytest.approx(0.1 * table["index"].iloc[1])
    assert read_metadata(tmp_path / target)["scope"]["sets"]["heat.all"] == ["demand.SPACE_HEAT.HOUSEHOLDS"]
