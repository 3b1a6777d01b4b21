"""A case is changed in its tables alone."""

import shutil

import pytest
from cases import ISLAND, append, faults_of
from conftest import command, edit
from scipy.stats import spearmanr

import hedgeplan
from hedgeplan.models.energyscope.reader import read_case
from hedgeplan.models.kinds import find_model
from hedgeplan.uncertainty.sampling import Sampler


@pytest.fixture
def island(tmp_path):
    return shutil.copytree(ISLAND, tmp_path / "island")


def optimum(model, **settings):
    solution = hedgeplan.solve(model, config=hedgeplan.load_config(None, {"solver.gap": 1e-9, **settings}))
    assert solution.status == "optimal"
    return solution.objective


def remove(case, *names):
    for table in case.iterdir():
        lines = table.read_text().splitlines(keepends=True)
        table.write_text("".join(line for line in lines if not any(name in line for name in names)))


def test_hedging_on_the_island_costs_investment_and_saves_risk():
    island = hedgeplan.load("island")
    plain, hedged = (
        hedgeplan.simulate(island, plan, samples=100)
        for plan in (hedgeplan.solve(island).plan, hedgeplan.solve(island, "expected", samples=40).plan)
    )
    assert hedged.investment_cost.mean() > 1.1 * plain.investment_cost.mean()
    assert hedged.operation_cost.std() < 0.7 * plain.operation_cost.std()
    assert hedged.short.mean() < 0.2 < plain.short.mean()


def test_removing_a_technology_is_like_excluding_it(island):
    remove(island, "GAS_PLANT")
    assert optimum(island) == pytest.approx(optimum(ISLAND, **{"case.excluded": ["GAS_PLANT"]}), rel=1e-7)
    assert optimum(island) > 1.01 * optimum(ISLAND)


def test_removing_a_resource_is_like_having_none_of_it(island):
    edit(island / "resources.csv", "LNG,0.034,,", "LNG,0.034,0,")
    with_none = optimum(island)
    remove(island, "LNG")
    assert with_none == pytest.approx(optimum(island), rel=1e-7)
    assert with_none > 1.01 * optimum(ISLAND)


def test_a_new_resource_and_technology_are_like_cheaper_old_ones(island, tmp_path):
    cheaper = shutil.copytree(ISLAND, tmp_path / "cheaper")
    edit(cheaper / "resources.csv", "WOOD,0.045,400", "WOOD,0.005,")
    append(island / "layers.csv", "STRAW,,,,,,")
    append(island / "resources.csv", "STRAW,0.005,,0.01,")
    append(island / "technologies.csv", "STRAW_BOILER,HEAT,,450,15,18,0,1,,1,0,1,25")
    append(island / "flows.csv", "STRAW,STRAW,1", "STRAW_BOILER,HEAT,1", "STRAW_BOILER,STRAW,-1.2")
    assert optimum(island) == pytest.approx(optimum(cheaper), rel=1e-7)
    assert hedgeplan.solve(island).plan["capacity.STRAW_BOILER"] > 0


def test_a_period_cut_in_two_equal_ones_changes_nothing(island):
    edit(island / "periods.csv", "summer,2208", "june,1104\naugust,1104")
    for table, old, value in [
        ("profiles", "ELECTRICITY,summer,0.3", 0.15),
        ("profiles", "SPACE_HEAT,summer,0", 0),
        ("capacity_factors", "WIND,summer,0.2", 0.2),
        ("capacity_factors", "PV,summer,0.24", 0.24),
    ]:
        name = old.partition(",")[0]
        edit(island / f"{table}.csv", old, f"{name},june,{value}\n{name},august,{value}")
    assert optimum(island) == pytest.approx(optimum(ISLAND), rel=1e-7)


def test_one_period_is_like_four_equal_ones(island):
    for table in ("profiles", "prices", "capacity_factors"):
        (island / f"{table}.csv").unlink()
    of_four = optimum(island)
    (island / "periods.csv").write_text("period,duration\nyear,8760")
    assert of_four == pytest.approx(optimum(island), rel=1e-7)


def test_a_case_without_uncertainty_solves(island):
    for table in ("uncertainty", "distributions"):
        (island / f"{table}.csv").unlink()
    assert optimum(island) == pytest.approx(optimum(ISLAND), rel=1e-7)


def test_samples_have_the_correlations_of_the_table(island):
    append(island / "correlations.csv", "parameter,other,rank", "price.lng,price.OIL,0.7")
    source = find_model(island)
    uncertainty = source.uncertainty()
    prices = uncertainty.select(["price.LNG", "price.OIL", "price.WOOD"], "")
    ranks = spearmanr(Sampler(uncertainty, 1).draw("lognormal", prices, 5000, "test").values).statistic

    assert ranks[0, 1:] == pytest.approx([0.7, 0], abs=0.04)
    assert uncertainty == read_case(island).uncertainty
    assert island / "correlations.csv" in source.uncertainty_files


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["price.LNG,price.OILL,0.5"], "line 2, column other: unknown parameter 'price.OILL'. Did you mean"),
        (["price.LNG,price.OIL,1.5"], "line 2, column rank: 1.5 must be at most 1"),
        (["price.LNG,price.lng,0.5"], "price.LNG is named twice"),
        (["price.LNG,price.OIL,0.5", "price.OIL,price.LNG,0.6"], "this pair is already on line 2"),
        (["price.LNG,price.OIL,0.9", "price.OIL,price.WOOD,0.9"], "contradict each other"),
    ],
)
def test_faults_of_correlations(island, lines, message):
    append(island / "correlations.csv", "parameter,other,rank", *lines)
    (fault,) = faults_of(island)
    assert message in fault


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("resources", "[MEUR/GWh]", "[kEUR/GWh]", "price must be in MEUR/GWh, not kEUR/GWh"),
        ("settings", "150,MEUR", "150000,kEUR", "line 8, column unit: grid_reinforcement must be in MEUR"),
        ("settings", "0.05,GW", "50,MW", "integer_from must be in GW"),
    ],
)
def test_another_unit_or_currency_is_refused(island, table, old, new, message):
    edit(island / f"{table}.csv", old, new)
    with pytest.raises(hedgeplan.InputError, match=message):
        hedgeplan.load(island)


def test_a_case_converted_under_another_currency_opens(tmp_path):
    assert command("convert", "island", tmp_path / "case", "--set", "case.currency=MUSD").exit_code == 0
    assert hedgeplan.load(tmp_path / "case").units["cost"] == "MUSD/y"


def test_a_table_under_an_unknown_name_is_refused(island):
    (island / "capacity_factors.csv").rename(island / "cf.csv")
    with pytest.raises(hedgeplan.InputError, match=r"cf\.csv: .* Did you mean 'capacity_factors\.csv'"):
        hedgeplan.load(island)
