"""DRO without a grid, regret across distributions, cost overruns, reliability standards, and a radius from history."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT, command, json_of, shared
from scipy import optimize, stats

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.methods import continuous
from hedgeplan.progress import log
from hedgeplan.uncertainty.sampling import Sampler

ALGORITHMS = ("benders", "extensive")
RANGES = {"gas": (20.0, 90.0), "sale": (5.0, 40.0), "day": (4.0, 12.0), "night": (2.0, 9.0)}
PENALTY, OIL, PLANT, BACKUP = 100.0, 70.0, 30.0, 22.0


def utility(money=1.0, energy=1.0, *, whole=False, forbids=False):
    """A gas plant that may also sell, and oil as a backup, for a day and a night. The units can be changed."""
    m, price = pyo.ConcreteModel(), money / energy
    sizes = {"gas": price, "sale": price, "day": energy, "night": energy}
    m.p = pyo.Param(list(RANGES), initialize={k: np.mean(RANGES[k]) * sizes[k] for k in RANGES}, mutable=True)
    m.efficiency = pyo.Param(initialize=1.0, mutable=True)
    m.plant = pyo.Var(bounds=(0, 20), within=pyo.Integers if whole else pyo.Reals)
    m.backup = pyo.Var(bounds=(0, 20), within=pyo.Integers if whole else pyo.Reals)
    times = ["day", "night"]
    m.gas, m.oil, m.sold, m.shed = (pyo.Var(times, within=pyo.NonNegativeReals) for _ in range(4))
    m.limit = pyo.Constraint(times, rule=lambda m, t: m.gas[t] <= energy * m.efficiency * m.plant)
    m.spare = pyo.Constraint(times, rule=lambda m, t: m.oil[t] <= energy * m.backup)
    m.balance = pyo.Constraint(times, rule=lambda m, t: m.gas[t] + m.oil[t] + m.shed[t] - m.sold[t] >= m.p[t])
    shortage = sum(m.shed.values())
    running = sum(m.p["gas"] * m.gas[t] + price * OIL * m.oil[t] - m.p["sale"] * m.sold[t] for t in times)
    m.cost = pyo.Objective(expr=money * (PLANT * m.plant + BACKUP * m.backup) + running + price * PENALTY * shortage)
    low, high = ({k: RANGES[k][end] * sizes[k] for k in RANGES} for end in (0, 1))
    uncertain = [hedgeplan.Uncertain(m.p, low, high), hedgeplan.Uncertain(m.efficiency, 0.9, 1.1)]
    shedding = {"shortage": shortage, "sheddable_demand": m.p["day"] + m.p["night"], "plan_for_shortage": not forbids}
    return hedgeplan.Model(m, first_stage=[m.plant, m.backup], uncertain=uncertain, **shedding)


def history(count=5, seed=0):
    rng = np.random.default_rng(seed)
    columns = {f"p[{name}]": rng.uniform(*ends, count) for name, ends in RANGES.items()}
    return pd.DataFrame(columns).assign(probability=rng.dirichlet(np.full(count, 5.0)))


def solved(model, method=None, settings=None, **arguments):
    config = hedgeplan.load_config(settings={"solver.gap": 1e-9, **(settings or {})})
    solution = hedgeplan.solve(model, method, config=config, **arguments)
    assert solution.status == "optimal", solution.details
    return solution


def without_a_grid(model, radius, names=None, settings=None, **arguments):
    chosen_settings = {"dro.support": "continuous", "dro.parameters": names, **(settings or {})}
    return solved(model, "wasserstein", chosen_settings, radius=radius, **arguments)


@pytest.fixture(scope="module")
def problem():
    return hedgeplan.load(utility())


@pytest.fixture(scope="module")
def plants():
    return hedgeplan.load(shared("risk/plants.py"))


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    return caplog


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_reference_values(plants, algorithm):
    folder, chosen_settings = shared("risk"), {"solver.algorithm": algorithm}
    calm = {"scenarios": folder / "calm.csv"}
    views = {f"distributions.{name}.scenarios": str(folder / f"{name}.csv") for name in ("calm", "wide", "tense")}
    ways = {
        "expected": lambda _: solved(plants, "expected", chosen_settings, **calm),
        "prices": lambda radius: without_a_grid(plants, radius, ["price"], chosen_settings, **calm),
        "prices_and_demand": lambda radius: without_a_grid(
            plants, radius, ["price", "demand"], chosen_settings, **calm
        ),
        "regret_across": lambda _: solved(
            plants, "regret", chosen_settings | views | {"regret.across": "calm,wide,tense"}
        ),
        "expected_shortage": lambda limit: solved(
            plants, None, chosen_settings | {"reliability.max_unserved": limit}, **calm
        ),
    }
    for quantity, key, value in pd.read_csv(folder / "expected.csv").itertuples(index=False):
        solution = ways[quantity](key)

        assert solution.objective == pytest.approx(value, rel=1e-6), (quantity, key)
        assert list(solution.plan) == list(plants.first_stage.names)
        if key == 500:
            assert solution.details["value_of_lost_load"] == pytest.approx(336.4, abs=0.05)


def worst_on_points(tested, table, points, radius):
    """The transport LP, for a plan that was tested at the points."""
    costs = tested.eval("investment_cost + operation_cost + penalty_cost")
    spans, names = np.ptp(list(RANGES.values()), axis=1), [f"p[{name}]" for name in RANGES]
    distances = (np.abs(table[names].to_numpy()[:, None] - points[names].to_numpy()) / spans).sum(axis=2)
    stays = np.kron(np.eye(len(table)), np.ones(len(points)))
    return -optimize.linprog(-np.tile(costs, len(table)), [distances.ravel()], [radius], stays, table.probability).fun


def test_a_fine_grid_converges_from_below(problem):
    table, radius = history(3), 0.45
    solution = without_a_grid(problem, radius, ["p[gas]", "p[sale]", "p[day]"], scenarios=table)
    values = []
    for count in (2, 5, 17):
        rows = [
            (gas, sale, day, night)
            for own_gas, own_sale, own_day, night, _ in table.itertuples(index=False)
            for gas, sale, day in itertools.product(
                [own_gas, *np.linspace(*RANGES["gas"], count)],
                [own_sale, *np.linspace(*RANGES["sale"], count)],
                [own_day, *RANGES["day"]],
            )
        ]
        points = pd.DataFrame(rows, columns=table.columns[:4])
        # The night's demand may not move.
        apart = {"p[night]": lambda t: 1e6 * t["p[night]"]}
        costs = hedgeplan.simulate(problem, solution, scenarios=points)
        values.append(worst_on_points(costs, table.assign(**apart), points.assign(**apart), radius))

    assert values[0] < values[1] + 1e-9 < values[2] + 2e-9 < solution.objective + 1e-6
    assert solution.objective - values[2] < min(2e-3 * solution.objective, (solution.objective - values[0]) / 2 + 1e-6)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_ends_of_the_radius_are_the_stochastic_plan_and_the_worst_corner(problem, algorithm):
    chosen_settings, table = {"solver.algorithm": algorithm}, history()
    corner = pd.DataFrame({"p[gas]": [90], "p[sale]": [5], "p[day]": [12], "p[night]": [9]})
    least, most = (
        without_a_grid(problem, radius, ["p"], chosen_settings, scenarios=table) for radius in ("min", "max")
    )

    assert least.objective == pytest.approx(solved(problem, "expected", scenarios=table).objective)
    assert most.objective == pytest.approx(solved(problem, "expected", scenarios=corner).objective)
    assert most.details["worst_case"]["p[day]"]["worst_mean"] == pytest.approx(12)


def test_the_worst_case_spends_the_radius_and_is_put_in_words(problem):
    solution = without_a_grid(problem, 0.1, scenarios=history())
    means = solution.details["worst_case"]
    moved = sum(abs(m["worst_mean"] - m["reference_mean"]) / np.ptp(RANGES[name[2:-1]]) for name, m in means.items())

    assert solution.details["parameters"] == ["p[gas]", "p[sale]"]
    assert moved == pytest.approx(0.1)
    assert "p[gas] rises from" in solution.details["findings"][0]


def test_points_on_demand_reach_the_same_value_and_are_not_called_proven(problem, monkeypatch):
    enumerated = without_a_grid(problem, 0.3, ["p"], scenarios=history())
    monkeypatch.setattr(continuous, "MOST_POINTS", 1)
    sought = without_a_grid(problem, 0.3, ["p"], scenarios=history())

    assert sought.objective == pytest.approx(enumerated.objective)
    assert (sought.details["proven"], "proven" in enumerated.details) == (False, False)


def test_a_table_outside_the_ranges_widens_them_and_other_parameters_are_refused_by_name(problem):
    solution = without_a_grid(problem, 0.1, scenarios=history().assign(**{"p[gas]": [30, 40, 50, 60, 95]}))

    assert "p[gas] is widened to 20 to 95" in solution.details["findings"][1]
    with pytest.raises(InputError, match="efficiency cannot move"):
        without_a_grid(problem, 0.1, ["p[gas]", "efficiency"], scenarios=history())


def test_ranges_without_a_grid_hold_only_the_plan(problem):
    config = hedgeplan.load_config(settings={"dro.support": "continuous"})
    found = hedgeplan.ranges(problem, "wasserstein", scenarios=history(), radius=0.1, config=config)

    assert list(found.plans.columns[4:]) == ["plant", "backup"]
    assert (found.plans.cost <= found.optimum + found.epsilon + 1e-4).all()
    assert (found.table["min"] < found.table["max"]).all()


@pytest.mark.parametrize(("money", "energy"), [(1e6, 1e-3), (1e-6, 1e4)])
def test_no_result_depends_on_units(problem, money, energy):
    table, other = history(), hedgeplan.load(utility(money, energy))
    converted = table * [money / energy, money / energy, energy, energy, 1]
    balls = [without_a_grid(p, 0.3, ["p"], scenarios=t) for p, t in ((problem, table), (other, converted))]
    limits = [
        solved(p, None, {"reliability.max_unserved": 0.05 * unit}, scenarios=t)
        for p, t, unit in ((problem, table, 1), (other, converted, energy))
    ]

    assert balls[1].objective / money == pytest.approx(balls[0].objective)
    assert limits[1].objective / money == pytest.approx(limits[0].objective)


def cheapest_within(table, limit, *, whole):
    """The extensive form, with gas, oil, sales and shortage for each scenario and time."""
    count = 2 * len(table)
    weights, one = np.repeat(table.probability, 2).to_numpy(), np.eye(count)
    prices = [np.repeat(table["p[gas]"], 2), OIL, -np.repeat(table["p[sale]"], 2), PENALTY]
    cost = np.r_[PLANT, BACKUP, np.concatenate([weights * price for price in prices])]
    rows = np.block(
        [
            [np.tile([-1, 0], (count, 1)), np.kron([1, 0, 0, 0], one)],
            [np.tile([0, -1], (count, 1)), np.kron([0, 1, 0, 0], one)],
            [np.zeros((count, 2)), np.kron([-1, -1, 1, -1], one)],
            [np.zeros((1, 2)), np.kron([0, 0, 0, 1], weights[None, :])],
        ]
    )
    sides = np.r_[np.zeros(2 * count), -table[["p[day]", "p[night]"]].to_numpy().ravel(), limit]
    return optimize.linprog(
        cost, rows, sides, integrality=whole * (np.arange(len(cost)) < 2), options={"mip_rel_gap": 0}
    )


@pytest.mark.parametrize(("whole", "forbids"), [(False, False), (True, False), (False, True)])
@pytest.mark.parametrize("limit", [0, 0.07, 0.4, 50])
def test_a_limit_on_expected_shortage_agrees_with_the_extensive_form(whole, forbids, limit):
    table, model = history(8, seed=1), hedgeplan.load(utility(whole=whole, forbids=forbids))
    solution = solved(model, None, {"reliability.max_unserved": limit}, scenarios=table)
    expected = cheapest_within(table, limit, whole=whole)

    assert solution.objective == pytest.approx(expected.fun)
    assert hedgeplan.simulate(model, solution, scenarios=table).eval("shortage * probability").sum() <= limit + 1e-7
    if limit and not whole:
        assert solution.details["value_of_lost_load"] == pytest.approx(PENALTY - expected.ineqlin.marginals[-1])


def test_a_standard_that_cannot_be_met_or_measured_says_so(problem):
    config = hedgeplan.load_config(settings={"reliability.max_unserved": 1})
    solution = hedgeplan.solve(problem, scenarios=pd.DataFrame({"p[day]": [45.0]}), config=config)

    assert solution.status == "infeasible"
    assert "any plan has is 5." in solution.details["message"]
    assert "no shortage" in command("solve", ROOT / "examples/farmer.py", "--max-unserved", 1).stderr


def test_a_standard_that_no_plan_follows_is_not_ignored(problem):
    with pytest.raises(hedgeplan.InputError, match="cvar cannot keep to a standard"):
        solved(problem, "cvar", {"reliability.max_unserved": 0}, scenarios=history())


@pytest.mark.parametrize("samples", [3, 40])
def test_a_limit_on_the_share_holds_on_fresh_scenarios(problem, samples):
    solution = solved(problem, None, {"reliability.max_short_share": 0.1}, samples=samples)
    share, upper = solution.details["short_share"], solution.details["short_share_upper"]
    fresh = hedgeplan.simulate(problem, solution, samples=2000).short.mean()

    assert 0 < fresh <= upper <= 0.1
    assert stats.binom.cdf(round(2000 * share), 2000, upper) <= 0.05
    assert solution.objective > solution.details["cost_without_share_limit"] == pytest.approx(solution.lower_bound)


def test_a_standard_that_a_limit_stops_gives_a_plan_that_meets_it(problem):
    table, settings = history(30), {"reliability.max_unserved": 0.01, "solver.max_iterations": 1}
    solution = hedgeplan.solve(problem, scenarios=table, config=hedgeplan.load_config(settings=settings))

    assert solution.status == "iteration_limit"
    assert solution.lower_bound <= cheapest_within(table, 0.01, whole=False).fun <= solution.objective
    assert hedgeplan.simulate(problem, solution, scenarios=table).eval("shortage * probability").sum() <= 0.01


def test_regret_across_is_the_least_of_all_plans(tmp_path):
    model, views = hedgeplan.load(utility(whole=True)), {}
    tables = {"cheap": history().assign(**{"p[gas]": 25.0}), "dear": history(4, 1).assign(**{"p[gas]": 85.0})}
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        views[f"distributions.{name}.scenarios"] = str(tmp_path / f"{name}.csv")
    solution = solved(model, "regret", views | {"regret.across": list(tables)})

    def mean_cost(plant, backup, table):
        gas, sale = table["p[gas]"].to_numpy(), table["p[sale]"].to_numpy()
        cost = PLANT * plant + BACKUP * backup
        for demand in (table["p[day]"].to_numpy(), table["p[night]"].to_numpy()):
            burnt = np.minimum(plant, np.where(gas < OIL, demand, np.maximum(demand - backup, 0)))
            oil = np.minimum(backup, demand - burnt)
            earned = np.maximum(sale - gas, 0) * (plant - burnt)
            cost += table.probability @ (gas * burnt + OIL * oil + PENALTY * (demand - burnt - oil) - earned)
        return cost

    costs = np.array([[mean_cost(*x, t) for t in tables.values()] for x in itertools.product(range(14), repeat=2)])

    assert solution.objective == pytest.approx((costs - costs.min(axis=0)).max(axis=1).min())
    assert max(solution.details["regrets"].values()) == pytest.approx(solution.objective)

    settings = views | {"regret.across": list(tables), "simulation.samples": 2}
    tied = solved(model, "regret", settings, fix={"plant": 0})
    assert tied.objective == pytest.approx((costs - costs.min(axis=0))[:14].max(axis=1).min())


def test_regret_across_weights_on_listed_scenarios(tmp_path):
    labels = hedgeplan.load(ROOT / "examples/xpansion").uncertainty.distribution("given").tables[0].labels
    for name, weights in {"first": [1, 0], "second": [0, 1]}.items():
        pd.DataFrame({"scenario": labels, "weight": weights}).to_csv(tmp_path / f"{name}.csv", index=False)
    views = [f"--set=distributions.{name}.scenarios={tmp_path / name}.csv" for name in ("first", "second")]
    model = ["solve", ROOT / "examples/xpansion", "--method", "regret", "--gap", 1e-9]

    assert json_of(*model, "--across", "first,second", *views)["objective"] == pytest.approx(
        json_of(*model)["objective"]
    )


OVERRUN = {"uncertainty.ranges": {"investment_cost.WIND": {"low": 1, "high": 4}}, "solver.gap": 1e-4}
SAMPLED = OVERRUN | {"uncertainty.first_stage": "sampled"}


@pytest.fixture(scope="module")
def island():
    return hedgeplan.load("island")


def test_a_plan_that_sees_an_overrun_is_no_dearer_than_one_without_wind(island):
    seeing = solved(island, "expected", SAMPLED)
    blind = solved(island, "expected", OVERRUN | {"uncertainty.first_stage": "nominal"})
    windless = solved("island", "expected", SAMPLED | {"case.excluded": ["WIND"]})
    config = hedgeplan.load_config(settings=OVERRUN)
    costs = [
        hedgeplan.simulate(island, plan, samples=300, config=config).eval("investment_cost + operation_cost").mean()
        for plan in (seeing, windless, blind)
    ]

    assert costs[0] <= costs[1] * (1 + 1e-4) < costs[2] - 50


@pytest.mark.parametrize(
    ("method", "radius", "settings"),
    [
        ("expected", None, {}),
        ("cvar", None, {"cvar.level": 0}),
        ("wasserstein", 0, {}),
        ("wasserstein", 0, {"dro.parameters": ["price.OIL"]}),
        ("wasserstein", 1e-9, {"dro.support": "continuous", "dro.parameters": ["investment_cost"]}),
        ("optimistic", 0, {}),
    ],
)
def test_first_stage_costs_count_at_their_weighted_values(island, method, radius, settings):
    """Investment and the discount rate multiply each other, so the cost at their means is another."""
    table = pd.DataFrame({"discount_rate": [0.7, 1.3], "investment_cost.WIND": [1, 1.6], "weight": [1, 3]})
    solution = solved(island, method, SAMPLED | settings, scenarios=table, radius=radius)
    tested = hedgeplan.simulate(island, solution, scenarios=table)

    assert solution.objective == pytest.approx(tested.eval("(investment_cost + operation_cost) * probability").sum())


def test_an_investment_cost_moves_without_a_grid(island):
    table = pd.DataFrame({"discount_rate": [0.7, 1.3], "investment_cost.WIND": [1, 1.1]})
    settings = SAMPLED | {"uncertainty.ranges": {"investment_cost.WIND": {"high": 1.3}}, "solver.gap": 1e-8}
    settings |= {"dro.feasible_for": "support"}
    worst = without_a_grid(island, "max", ["investment_cost.WIND"], settings, scenarios=table)
    dearest = solved(island, "expected", settings, scenarios=table.assign(**{"investment_cost.WIND": 1.3}))

    assert worst.objective == pytest.approx(dearest.objective)


def test_history_in_its_own_units_is_filled_from_another_distribution(tmp_path):
    (tmp_path / "years.csv").write_text("Year,price.LNG,efficiency.GAS_PLANT\n2021,0.017,0.55\n2022,0.068,0.53\n")
    definition = {"scenarios": str(tmp_path / "years.csv"), "units": "own"}
    chosen_settings = {"distributions": {"past": definition, "filled": definition | {"rest": "uniform"}}}
    uncertainty = hedgeplan.load("island", config=hedgeplan.load_config(settings=chosen_settings)).uncertainty
    (past,) = uncertainty.distribution("past").tables
    drawn = Sampler(uncertainty, 0).draw("filled", uncertainty.second_stage, 50, "")
    columns = dict(zip(drawn.names, drawn.values.T, strict=True))

    assert past.labels == (2021, 2022)
    assert past.values == pytest.approx(np.array([[0.5, 0.55 * 1.85], [2, 0.53 * 1.85]]))
    assert np.unique(columns["price.LNG"]) == pytest.approx([0.5, 2])
    assert len(np.unique(columns["price.OIL"])) == 50


def test_the_radius_of_least_cost_on_scenarios_that_were_held_out_is_chosen(problem):
    table = history(3).drop(columns="probability")
    solution = without_a_grid(problem, "auto", ["p"], scenarios=table)
    curve = pd.DataFrame(solution.details["radius_curve"]).set_index("entry")
    tests = [
        hedgeplan.simulate(
            problem, without_a_grid(problem, "10%", ["p"], scenarios=table.drop(k)), scenarios=table[k:][:1]
        )
        for k in range(3)
    ]

    assert curve.test_cost["10%"] == pytest.approx(
        pd.concat(tests).eval("investment_cost + operation_cost + penalty_cost").mean()
    )
    assert solution.details["radius"] == pytest.approx(curve.radius[curve.test_cost.round(6).idxmin()])


def test_the_command_shows_the_curve_and_the_worst_case():
    flags = ["--method", "wasserstein", "--support", "continuous", "--radius", "auto", "--samples", 2]
    shown = command("solve", "island", *flags, "--gap", 0.01).stdout

    assert "Mean cost in scenarios that were held out" in shown
    assert "Cross-validation in 2 folds" in shown
