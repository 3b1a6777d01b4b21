"""Reference answers from extensive forms, through the command line."""

import pandas as pd
import pytest
from conftest import REFERENCE, json_of

EXPECTED = pd.read_csv(REFERENCE / "expected.csv", dtype={"key": str})
ON_THE_EIGHT = ("switzerland", "--scenarios", REFERENCE / "scenarios.csv")
AS_THE_REFERENCE = (*ON_THE_EIGHT, "--set", "uncertainty.first_stage=nominal", "--set", "dro.feasible_for=support")


def expected(quantity):
    rows = EXPECTED[EXPECTED.quantity == quantity]
    return pytest.approx(rows.value.tolist(), rel=2e-5)


@pytest.mark.parametrize(
    ("settings", "optimum"),
    [
        (["--set", "case.integer_from=0", "--set", "case.excluded=[]"], 13668.18598),
        (["--set", "case.integer_from=0"], 13968.748),
        ([], 13968.29586),
    ],
)
def test_nominal_optima(settings, optimum):
    result = json_of("solve", "switzerland", "--method", "deterministic", "--gap", "1e-7", *settings)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert 0 <= result["objective"] - result["lower_bound"] <= 1e-7 * optimum


def test_wait_and_see():
    result = json_of("solve", *ON_THE_EIGHT, "--method", "wait-and-see", "--gap", "1e-5")
    assert result["objectives"] == expected("wait_and_see")


def test_costs_of_the_reference_plan():
    result = json_of("simulate", *ON_THE_EIGHT, "--plan", REFERENCE / "plan.csv")
    assert result["investment_cost"] == expected("investment")
    assert result["operation_cost"] == expected("operation")
    assert result["shortage"] == [0] * 8


def test_expected_cost():
    assert [json_of("solve", *AS_THE_REFERENCE, "--method", "expected", "--gap", "1e-5")["objective"]] == expected(
        "expected"
    )


@pytest.mark.parametrize(("radius", "optimum"), EXPECTED[EXPECTED.quantity == "wasserstein"][["key", "value"]].values)
def test_wasserstein(radius, optimum):
    ball = ["--parameters", "price.NG,price.ELECTRICITY", "--metric", "native", "--radius", radius]
    result = json_of("solve", *AS_THE_REFERENCE, "--method", "wasserstein", *ball, "--gap", "1e-5")
    assert result["objective"] == pytest.approx(optimum, rel=2e-5)
    assert [result["smallest_radius"]] == expected("smallest_radius")
