import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, edit
from scipy import sparse, stats
from scipy.optimize import linprog

import hedgeplan
from benchmarks import optimistic
from hedgeplan import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.pathway.reader import read_case
from hedgeplan.models.pathway.source import PathwayCase
from hedgeplan.uncertainty.sampling import Sampler

EUROPE = ROOT / "config/cases/europe"
EXACT = hedgeplan.load_config(None, {"solver.gap": 1e-8})


@pytest.fixture(scope="module")
def europe():
    return hedgeplan.load("europe")


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(EUROPE, tmp_path / "copy"))


def sample(problem, count):
    drawn = Sampler(problem.uncertainty, 5).draw("given", problem.uncertainty.parameters, count, "test")
    return pd.DataFrame(drawn.values, columns=drawn.names)


def optimum(folder, draws, worst=False):
    """From the tables, in millions and matrices. Columns: orders, the cost of operation, each scenario's output."""
    table = {
        path.stem: pd.read_csv(path, index_col=0).rename(columns=lambda heading: heading.split()[0])
        for path in folder.iterdir()
    }
    setting = pd.to_numeric(table["settings"].value, errors="coerce")
    years = np.arange(int(setting.first_year), int(setting.last_year) + 1)
    plants, value, same = table["technologies"], (1 + setting.discount_rate) ** -(years - years[0]), np.eye(len(years))

    def cost(column, i):
        costs = table["costs"].loc[[i]]
        return value * np.interp(years, costs.year, costs[column])

    age = years[:, None] - years
    serves = [(age >= p.build_time) & (age < p.build_time + p.lifetime) for p in plants.itertuples()]
    pick = dict(zip(plants.index, np.eye(len(plants)), strict=True))
    new = {i: np.kron(pick[i], years_served) for i, years_served in zip(plants.index, serves, strict=True)}
    left = {i: 1 - (years - years[0]) / (p.retired_by - years[0]) for i, p in plants.iterrows()}
    old = {i: plants.existing[i] * np.nan_to_num(left[i], nan=1).clip(0) for i in plants.index}
    on_orders = sum(np.kron(pick[i], cost("investment", i)) + cost("maintenance", i) @ new[i] for i in plants.index)
    constant = sum(cost("maintenance", i) @ old[i] for i in plants.index)
    load = np.interp(years, table["demand"].index, table["demand"].demand) / 8.76
    runs, shares = list(table["availability"].itertuples()), table["modes"].share
    # Shortage is what output leaves of the load, so output earns the penalty.
    penalty = setting.shortage_penalty * value
    on_output = np.concatenate([8.76 * shares[r.mode] * (cost("generation", r.Index) - penalty) for r in runs])
    sums = np.kron([[r.mode == j for r in runs] for j in shares.index], same)

    orders, sides, unserved = [], [], []
    for _, draw in draws.iterrows():

        def drawn(prefix, draw=draw):
            return np.array([draw.get(f"{prefix}.{t}", 1.0) for t in years])

        usable = [(r.Index, r.availability * drawn(f"availability.{r.Index}.{r.mode}")) for r in runs]
        loads = {j: load * drawn(f"demand.{j}") for j in shares.index}
        orders += [*(-a[:, None] * new[i] for i, a in usable), np.zeros((len(sums), len(on_orders)))]
        sides += [*(a * old[i] for i, a in usable), *loads.values()]
        unserved.append(sum(8.76 * shares[j] * penalty @ loads[j] for j in loads))
    weights = np.eye(len(draws)) if worst else np.full((1, len(draws)), 1 / len(draws))
    limit = np.tile(same, len(plants)) - setting.order_limit * sum(new.values())
    matrix = sparse.block_array(
        [
            [np.vstack(orders), None, sparse.block_diag([np.vstack([np.eye(len(on_output)), sums])] * len(draws))],
            [limit, None, None],
            [None, -np.ones((len(weights), 1)), sparse.kron(weights, on_output[None, :])],
        ]
    )
    upper = np.concatenate([*sides, setting.order_limit * sum(old.values()), -weights @ unserved])
    result = linprog(np.r_[on_orders, 1, np.zeros(len(draws) * len(on_output))], matrix, upper)
    return (result.fun + constant) / 1000


def test_europe_agrees_with_an_independent_extensive_form(europe):
    draws = sample(europe, 8)
    solution = hedgeplan.solve(europe, "expected", scenarios=draws, config=EXACT)
    assert solution.objective == pytest.approx(optimum(EUROPE, draws), rel=1e-7)

    tested = hedgeplan.simulate(europe, solution.plan, scenarios=draws)
    total = tested.investment_cost + tested.operation_cost + tested.penalty_cost
    assert total.mean() == pytest.approx(solution.objective, rel=1e-7)
    assert tested.committed_cost[0] == pytest.approx(sum(0.04 * 920 * (1 - t / 30) / 1.05**t for t in range(31)))
    assert solution.plan["capacity.coal.2023"] == pytest.approx(920 * 27 / 30)


@pytest.mark.parametrize("seed", range(4))
def test_an_edited_case_agrees_too(copy, seed):
    rng = np.random.default_rng(seed)
    edit(copy / "settings.csv", "last_year,2050", f"last_year,{rng.integers(2040, 2055)}")
    edit(copy / "settings.csv", "0.12", f"{rng.uniform(0.02, 0.08):.4f}")
    edit(copy / "modes.csv", "sunny,0.4", "sunny,0.3\nstill,0.1")
    edit(copy / "technologies.csv", "wind,2,20,0,", f"gas,{seed},{rng.integers(3, 15)},50,,0.4\nwind,2,20,80,2031")
    edit(copy / "costs.csv", "wind,2020", f"gas,2030,{rng.integers(300, 900)},20,90\nwind,2020")
    edit(copy / "availability.csv", "wind,windy", "gas,still,0.9,0.1\ngas,windy,0.9,0\nwind,windy")
    problem = hedgeplan.load(copy)
    draws = sample(problem, 3)
    solution = hedgeplan.solve(problem, "expected", scenarios=draws, config=EXACT)
    assert solution.objective == pytest.approx(optimum(copy, draws), rel=1e-7)


def test_the_largest_radius_is_the_independent_min_max(europe):
    draws = sample(europe, 5)
    worst = optimum(EUROPE, draws, worst=True)
    for method, radius in [("min-max", None), ("optimistic", 1)]:
        solution = hedgeplan.solve(europe, method, scenarios=draws, radius=radius, config=EXACT)
        assert solution.objective == pytest.approx(worst, rel=1e-7)


def test_both_sides_of_the_benchmark_find_one_optimum():
    reports = []
    lower, upper = optimistic.by_benders(12, reports.append)()
    _, least = optimistic.by_extensive_forms(12, reports.append)()
    assert len(reports) == optimistic.REFERENCES
    assert lower * (1 - 1e-9) <= least <= upper * (1 + 1e-9) <= 1.0002 * lower


def test_the_study_of_europe_is_a_valid_config():
    config = hedgeplan.load_config(ROOT / "config/europe.yaml")
    assert hedgeplan.check(config.model, config=config)["parameters"] == 31 * 4


def test_draws_are_normal_and_truncated_to_valid_values(europe):
    draws = sample(europe, 200)
    for prefix, scale, law in [
        ("availability.wind", 0.35, stats.truncnorm(-2, 0.65 / 0.175, 0.35, 0.175)),
        ("availability.solar", 0.5, stats.truncnorm(-2, 2, 0.5, 0.25)),
        ("demand", 1, stats.truncnorm(-1 / 0.3, 1 / 0.3, 1, 0.3)),
    ]:
        assert stats.kstest(scale * draws.filter(like=prefix).to_numpy().ravel(), law.cdf).pvalue > 0.001


def test_every_input_says_where_it_comes_from():
    for path in set(EUROPE.iterdir()) - {EUROPE / "labels.csv"}:
        assert pd.read_csv(path).source.str.match("paper|assumption").all(), path


def test_only_pathway_cases_are_claimed(copy, case):
    (case / "demands.csv").rename(case / "demand.csv")
    (case / "costs.csv").touch()
    assert not isinstance(find_model(case), PathwayCase)
    assert not any(map(PathwayCase.recognises, [ROOT / "examples", EUROPE / "modes.csv"]))
    (copy / "modes.csv").unlink()
    assert isinstance(find_model(copy), PathwayCase)
    assert read_case(find_model("europe").path).settings.last_year_shown == 2040


def test_tables_as_people_save_them_give_the_same_problem(copy, europe):
    for path in list(copy.iterdir()):
        text = pd.read_csv(path).to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n\r\n")
        text = text.replace("0.", "0,") if path.stem == "settings" else text
        text = text.replace("coal", "Coal") if path.stem == "costs" else text
        path.unlink()
        path.with_name(path.name.upper()).write_bytes(f"A title\r\n{text}".encode("utf-8-sig"))
    assert hedgeplan.solve(copy).objective == hedgeplan.solve(europe).objective


def test_all_faults_are_reported_at_once(copy):
    edits = [
        ("settings", "last_year_shown,2040", "last_year_shown,2060", "line 4, column value: 2060 must be from"),
        ("settings", "discount_rate,0.05", "discount_rate,5", "5 must be at most 1"),
        ("settings", "shortage_penalty", "shortage_penalt", "Did you mean 'shortage_penalty'"),
        ("modes", "sunny,0.4", "sunny,0.4\nnight,0.1", "the shares sum to 1.1"),
        ("modes", "windy", "windy", "nothing can supply demand in night"),
        ("technologies", "wind,2,20", "wind,2,2.5", "line 3, column lifetime: 2.5 must be a whole number"),
        ("technologies", "920,2050", "0,2020", "2020 must be after the first year"),
        ("technologies", "coal", "coal", "orders are limited to a share of what is in service"),
        ("technologies", "solar,1", "gas.old,1,9\nsolar,1", "gas.old has no line in costs.csv"),
        ("availability", "solar,sunny", "solr,sunny", "line 5, column technology: unknown technology 'solr'"),
        ("availability", "0.35", "35", "35 must be at most 1"),
        ("costs", "coal,2030", "coal,2020", "is already on line 2"),
        ("demand", "TWh/y", "GWh/y", "demand must be in TWh/y"),
    ]
    for table, old, new, _ in edits:
        edit(copy / f"{table}.csv", old, new)
    with pytest.raises(InputError) as raised:
        hedgeplan.check(copy)
    for *_, message in edits:
        assert message in str(raised.value)


def test_a_damaged_table_never_ends_in_a_traceback(copy):
    rng, paths, refused = np.random.default_rng(0), sorted(copy.iterdir()), 0
    for _ in range(200):
        path = paths[rng.integers(len(paths))]
        clean = path.read_text()
        rows = [line.split(",") for line in clean.splitlines()]
        row = rows[rng.integers(len(rows))]
        row[rng.integers(len(row))] = rng.choice(["", "-1", "0", "1e99", "inf", "x", "0.5", "wind", '"'])
        path.write_text("\n".join(map(",".join, rows)))
        try:
            PathwayCase(copy).outline({})
        except InputError:
            refused += 1
        path.write_text(clean)
    assert 50 < refused < 200
