"""Where a test sheds load, at what price, and for which limit."""

import numpy as np
import pytest
from small_networks import GAS, loaded, network, with_wind

import hedgeplan
from hedgeplan.algorithms.interior import evaluator, loop
from hedgeplan.analysis import brittle_limits, simulation
from hedgeplan.errors import InputError
from hedgeplan.solving import tie_break
from hedgeplan.uncertainty.scenarios import Scenarios

WIND = "Generator.p_nom[wind]"


def test_a_shortage_is_shared_by_tenths_from_the_highest_demand_down():
    """The limit leaves 33 MWh unserved: a tenth of both regions in the two highest hours, and 3 in the next."""
    n = with_wind(network("a", {"FR": [60, 100, 80, 20], "DE": [30, 50, 70, 10]}, lost_load=500), 0.0, 420 - 33)
    row = hedgeplan.simulate(n, {GAS: 200, WIND: 0}).iloc[0]
    assert row[["unserved_energy[DE]", "unserved_energy[FR]"]].tolist() == pytest.approx([5 + 7 + 3, 10 + 8])
    assert row[["hours_short[DE]", "hours_short[FR]", "hours_short"]].tolist() == [3, 2, 3]
    assert row.penalty_cost == pytest.approx(33 * 500)


def test_hours_short_are_the_same_under_every_algorithm(monkeypatch):
    rng, years = np.random.default_rng(1), []
    for year in "abc":
        n = network(year, {country: rng.uniform(20, 60, 48) for country in ("FR", "DE", "NL")}, lost_load=500)
        n.links["p_nom"] = 45.0
        n.add("StorageUnit", "battery", bus="DE bus", p_nom=15, max_hours=4, cyclic_state_of_charge=True)
        years.append(with_wind(n, rng.uniform(0, 1, 48), 2900))
    problem, plan = loaded(years), {GAS: 85, WIND: 110}
    by_simplex = hedgeplan.simulate(problem, plan).filter(regex="hours_short|unserved|cost")
    assert (by_simplex.filter(like="hours_short[") > 0).all(axis=None)

    monkeypatch.setattr(evaluator, "_FEWEST_ENTRIES", 0)
    for most in (np.inf, 0):
        monkeypatch.setattr(tie_break, "_MOST_FOR_THE_SIMPLEX", most)
        assert hedgeplan.simulate(problem, plan)[by_simplex.columns].to_numpy() == pytest.approx(by_simplex, rel=1e-4)

    def without_a_bound(*program, **how):
        with monkeypatch.context() as patch:
            patch.setattr(loop, "lower_bound", lambda _: -np.inf)
            patch.setattr(evaluator, "linear_solver", None)
            return evaluator.dispatch_of(*program, **how)

    monkeypatch.setattr(tie_break, "dispatch_of", without_a_bound)
    assert hedgeplan.simulate(problem, plan)[by_simplex.columns].to_numpy() == pytest.approx(by_simplex, rel=1e-4)


def test_a_tie_break_that_fails_in_a_large_year_is_not_left_to_the_simplex_method(monkeypatch, caplog):
    n = with_wind(network("a", {"FR": [60, 100, 80, 20], "DE": [30, 50, 70, 10]}, lost_load=500), 0.0, 420 - 33)
    operate = evaluator.operate
    monkeypatch.setattr(evaluator, "operate", lambda *program, needs_proof=True: needs_proof and operate(*program))
    monkeypatch.setattr(evaluator, "_FEWEST_ENTRIES", 0)
    monkeypatch.setattr(evaluator, "linear_solver", None)
    monkeypatch.setattr(tie_break, "_MOST_FOR_THE_SIMPLEX", 0)
    assert hedgeplan.simulate(n, {GAS: 200, WIND: 0}).shortage.tolist() == pytest.approx([33])
    assert "its tie-break found no answer" in caplog.text


def test_a_value_of_lost_load_is_refused_where_generators_have_their_own():
    with pytest.raises(InputError, match=r"value_of_lost_load would be ignored: .*'FR shed'"):
        hedgeplan.solve(loaded(network("a", {"FR": [10, 5]}, lost_load=500), pypsa__value_of_lost_load=1000))


def test_only_a_test_sheds_in_a_network_without_generators_for_it():
    years = [network(name, {"FR": [load, 5]}, hours=2) for name, load in {"a": 10, "b": 30}.items()]
    cheap = loaded(years, pypsa__value_of_lost_load=3)
    assert hedgeplan.solve(cheap).plan == pytest.approx({GAS: 30})
    assert hedgeplan.simulate(cheap, {GAS: 10}).penalty_cost.tolist() == pytest.approx([0, 40 * 3])

    problem = loaded(years)
    tested = hedgeplan.simulate(problem, {GAS: 10})
    figures = tested[["penalty_cost", "unserved_energy", "hours_short", "hours_short[FR]"]]
    assert (figures.iloc[1].tolist(), tested.short.tolist()) == (pytest.approx([400_000, 40, 2, 2]), [False, True])
    solved = hedgeplan.dispatch(problem, {GAS: 10})["b"]
    assert solved.generators_t.p["FR bus lost load"].tolist() == pytest.approx([20, 0])
    assert not hedgeplan.simulate(loaded(years[1], pypsa__value_of_lost_load=None), {GAS: 10}).feasible[0]

    years[1].generators["marginal_cost"] = 20_000.0
    assert hedgeplan.simulate(years[1], {GAS: 10}).penalty_cost[0] == pytest.approx(40 * 200_000)


def test_load_that_is_shed_for_a_limit_is_told_from_load_that_no_plant_could_serve():
    """Gas of 10 MW at half efficiency misses 5 MWh of the peak. The limit of 44 t takes 8 MWh more."""
    n = with_wind(network("a", {"FR": [15, 10, 10]}, lost_load=500), 0.0, 44)
    n.generators.loc["gas", "efficiency"] = 0.5
    problem = loaded(n)
    rows = [simulation.simulate(problem, np.array([gas, 0]), Scenarios.nominal(), eases_limits=True) for gas in (10, 7)]
    assert rows[0][["unserved_energy", "shed_to_keep[CO2]", "excess[CO2]"]].iloc[0].tolist() == pytest.approx(
        [13, 8, 16]
    )
    assert rows[1][["unserved_energy", "shed_to_keep[CO2]", "excess[CO2]"]].iloc[0].tolist() == pytest.approx(
        [14, 0, 0]
    )


def test_a_limit_that_could_not_be_eased_is_named(monkeypatch, caplog):
    problem = loaded(with_wind(network("a", {"FR": [60, 100]}, lost_load=500), 0.0, 150))
    monkeypatch.setattr(brittle_limits, "dispatch_of", lambda *_, **__: None)
    simulation.simulate(problem, np.array([200, 0]), Scenarios.nominal(), eases_limits=True)
    assert "with the limit CO2 eased" in caplog.text


@pytest.fixture(scope="module")
def calm_and_windy():
    """Gas of 10 MW is needed in any case. A MW of wind gives 1 MWh in one year and 3 in the other."""
    winds = {"calm": [0, 0.5, 0.25, 0.25], "windy": [0, 1, 1, 1]}
    return [with_wind(network(name, {"FR": [10] * 4}), wind, 30) for name, wind in winds.items()]


@pytest.mark.parametrize("algorithm", ["benders", "extensive", "interior"])
def test_a_limit_on_the_mean_needs_less_than_one_on_each_year(calm_and_windy, algorithm):
    problem = loaded(calm_and_windy, pypsa__mean_limits=["CO2"])
    solution = hedgeplan.solve(problem, config=hedgeplan.load_config(settings={"solver.algorithm": algorithm}))
    assert solution.plan == pytest.approx({GAS: 10, WIND: 5}, rel=1e-3)
    assert solution.objective == pytest.approx(1000 + 250 + 30, rel=1e-4)


def test_a_test_charges_the_price_of_a_limit_on_the_mean(calm_and_windy):
    """A tonne takes half a MW of wind, and saves 1 of fuel."""
    assert hedgeplan.solve(calm_and_windy).plan[WIND] == pytest.approx(10)
    problem = loaded(calm_and_windy, pypsa__mean_limits=["CO2"])
    tested = hedgeplan.simulate(problem, {GAS: 10, WIND: 5})
    assert tested.emissions.tolist() == pytest.approx([35, 25])
    assert tested.operation_cost.tolist() == pytest.approx([35 + 5 * 24, 25 - 5 * 24], rel=1e-4)
    assert hedgeplan.dispatch(problem, {GAS: 10, WIND: 5})["calm"].generators_t.p.gas.sum() == pytest.approx(35)
    for method in ("cvar", "min-max", "regret", "wasserstein"):
        assert hedgeplan.solve(problem, method).plan == pytest.approx({GAS: 10, WIND: 5}, rel=1e-2), method
    assert hedgeplan.solve(problem, "deterministic").plan[WIND] == pytest.approx(10)
    assert hedgeplan.ranges(problem).table.set_index("quantity")["min"][WIND] == pytest.approx(5, rel=1e-2)
    with pytest.raises(InputError, match=r"pypsa.mean_limits: .* no global constraint 'CO3'.*CO2"):
        loaded(calm_and_windy, pypsa__mean_limits=["CO3"])
