"""`pypsa.years` and `pypsa.step`."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pypsa
import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.source import networks_of
from hedgeplan.models.pypsa.steps import lengthen_snapshots
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import read_problem, write_snapshot
from hedgeplan.workflow.networks import joined

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
    pytest.mark.xdist_group("pypsa"),
]
ISLAND = ROOT / "examples/pypsa/island"
GAS = "Generator.p_nom[gas]"


def config(**keys):
    return hedgeplan.load_config(None, {"solver.gap": 1e-9} | {f"pypsa.{key}": value for key, value in keys.items()})


def town(demand, name=""):
    """Gas costs 100 to build and 1 to run. Shedding costs 1,000."""
    n = pypsa.Network(snapshots=pd.date_range("2013", periods=len(demand), freq="3h"), name=name)
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("Bus", "b")
    n.add("Load", "town", bus="b", p_set=demand)
    prices = {"capital_cost": [100.0, 0], "marginal_cost": [1.0, 1000], "p_nom": [0, 99]}
    n.add("Generator", ["gas", "shed"], bus="b", carrier=["gas", "load"], p_nom_extendable=[True, False], **prices)
    return n


def years(model, **keys):
    return [year.name for year in find_model(model, networks=config(**keys).pypsa.of_networks()).networks.years]


def test_years_are_picked_by_name_or_pattern_and_those_set_aside_come_too():
    assert years(ISLAND, years="Stormy.nc,b*") == ["breezy", "stormy"]
    assert years(ISLAND, years=["calm"], test_networks=["mixed"]) == ["calm", "mixed"]
    with pytest.raises(InputError, match=r"pypsa\.years: no network is called 'clam'\. Did you mean 'calm'"):
        years(ISLAND, years=["clam"])


@pytest.fixture(scope="module")
def on_longer_steps():
    networks = [town([10.0, 30.0], "peaky"), town([20.0, 20.0], "flat"), town([90.0, 90.0], "unused")]
    return hedgeplan.load(networks, config=config(step="6H", years="peaky,flat"))


ON_AVERAGES, PEAKY = 20 * 100 + 6 * 20, 20 * 100 + 3 * (10 + 20) + 3 * 10 * 1000


@pytest.mark.parametrize(
    ("method", "objective"), [("expected", (ON_AVERAGES + PEAKY) / 2), ("min-max", PEAKY), ("deterministic", PEAKY)]
)
def test_a_plan_on_longer_steps_is_reported_with_its_cost_at_the_networks_own(on_longer_steps, method, objective):
    solution = hedgeplan.solve(on_longer_steps, method)
    assert solution.plan == {GAS: pytest.approx(20)}
    assert (solution.objective, solution.lower_bound) == (pytest.approx(objective), -math.inf)
    assert solution.details["objective_on_longer_steps"] == pytest.approx(ON_AVERAGES)
    assert solution.details["hours_short"] > 0


def test_simulations_prices_and_dispatches_have_the_networks_own_step(on_longer_steps):
    table = hedgeplan.simulate(on_longer_steps, {GAS: 20.0}, prices=True).set_index("network")
    assert table.hours_short.to_dict() == {"peaky": 3, "flat": 0}
    assert table.filter(like="nodal_balance").loc["peaky"].max() >= 500
    with pytest.raises(InputError, match="wait-and-see makes no single plan"):
        hedgeplan.solve(on_longer_steps, "wait-and-see")


def test_a_study_s_stored_problem_plans_on_longer_steps_and_tests_on_the_own(tmp_path):
    files, provenance = SimpleNamespace(), Provenance(None, {})
    for prefix, step in (("", None), ("coarse_", "6h")):
        networks = networks_of(town([10.0, 30.0]), NetworkSettings(step=step))
        for kind, part in zip(("heads", "blocks"), networks.compile_year("0"), strict=True):
            write_snapshot(path := tmp_path / f"{prefix}{kind}.parquet", part, provenance, {})
            setattr(files, prefix + kind, [path])
    write_snapshot(tmp_path / "all.parquet", joined(networks, networks.uncertainty, files, tmp_path), provenance, {})
    solution = hedgeplan.solve(read_problem(tmp_path / "all.parquet"))
    assert (solution.plan[GAS], solution.objective) == pytest.approx((20, PEAKY))


def test_a_standard_s_price_of_shortage_is_no_part_of_the_reported_cost():
    cheap = town([10.0, 30.0])
    cheap.generators.loc["shed", "marginal_cost"] = 2.0
    standard = hedgeplan.load_config(None, {"pypsa.step": "6h", "reliability.max_unserved": 30})
    solution = hedgeplan.solve(cheap, config=standard)
    assert solution.plan == {GAS: pytest.approx(15, rel=1e-3)}
    assert solution.objective == pytest.approx(15 * 100 + 3 * (10 + 15) + 3 * 15 * 2, rel=1e-3)


def test_a_plan_in_stages_is_tested_at_the_own_step_too(on_longer_steps):
    stages = hedgeplan.load_config(None, {"stages": [{"decide": [GAS], "knowing": {"network": [["peaky"], ["flat"]]}}]})
    solution = hedgeplan.solve(on_longer_steps, "expected", config=stages)
    assert (len(solution.branches), solution.objective) == (2, pytest.approx((ON_AVERAGES + PEAKY) / 2))


@settings(max_examples=6)
@given(st.lists(st.integers(1, 9), min_size=2, max_size=12), st.integers(1, 30), st.booleans())
def test_longer_snapshots_keep_every_energy_and_the_hours_of_each_period(lengths, step, has_periods):
    n = pypsa.Network(snapshots=range(len(lengths)))
    if has_periods:
        n.periods = [2030, 2040]
    n.snapshot_weightings.loc[:, :] = np.resize(lengths, len(n.snapshots))[:, None].repeat(3, axis=1).astype(float)
    n.add("Load", "town", bus="b", p_set=np.random.default_rng(step).uniform(size=len(n.snapshots)))

    def sums():
        hours = n.snapshot_weightings.objective
        table = pd.concat([hours, hours * n.loads_t.p_set.town], axis=1)
        return (table.groupby(level=0).sum() if has_periods else table.sum()).to_numpy()

    before = sums()
    lengthen_snapshots(n, step)
    assert sums() == pytest.approx(before)
    assert len(n.snapshots) <= (1 + has_periods) * math.ceil(sum(lengths) / step)


def test_a_step_needs_a_length():
    assert [config(step=step).pypsa.step for step in (6, "1d", "1.5 H")] == ["6h", "24h", "1.5h"]
    with pytest.raises(InputError, match="'0h' is no length of time"):
        config(step="0h")
