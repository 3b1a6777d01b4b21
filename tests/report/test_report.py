"""The page, the workbook and the figures, from made-up artifacts."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
import vl_convert
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_study import HOSTILE, RECOMMENDED, MadeUpStudy

from hedgeplan.analysis.recommendation import recommend
from hedgeplan.analysis.summary import summarise
from hedgeplan.report import answer, holdings, regions
from hedgeplan.report.charts import specification
from hedgeplan.report.figures import sankey, sections_of
from hedgeplan.report.figures.map import where_to_build
from hedgeplan.report.page import write_page
from hedgeplan.report.palette import Styles
from hedgeplan.report.svg import drawn as svg_of
from hedgeplan.report.svg import file_names, write_figures
from hedgeplan.report.wording import number, percent
from hedgeplan.report.workbook import write_workbook

PLANTS = ["wind", "solar", "gas"]


@pytest.fixture
def study(tmp_path):
    return MadeUpStudy(tmp_path, PLANTS, distributions=["uniform"])


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    return MadeUpStudy(tmp_path_factory.mktemp("hostile"), [*HOSTILE, "bell\x07"], distributions=["uniform"])


@pytest.fixture(scope="module")
def every_figure(hostile):
    return figures_of(hostile.results())


def figures_of(results):
    return {figure.name: figure for section in sections_of(results) for figure in section.figures}


def first_view(results, name):
    return next(iter(figures_of(results)[name].views.values()))


def rows_of(panel, kind):
    return [row for layer in panel.spec["layer"] if layer["mark"]["type"] == kind for row in layer["data"]["values"]]


def drawn(panel, kind):
    """The marks that Vega makes of it, in pixels."""

    def marks(node):
        if node.get("marktype") == kind and node["role"] == "mark":
            yield from node["items"]
        for child in node.get("items", ()):
            yield from marks(child)

    return list(marks(vl_convert.vegalite_to_scenegraph(specification([panel], 1))["scenegraph"]))


def page_of(results, folder):
    write_page(folder / "report.html", results, sections_of(results))
    return (folder / "report.html").read_text("utf-8").partition('<script type="application/json"')[0]


def test_the_page_opens_with_the_decision_and_ends_with_the_method(study):
    page, tested = page_of(study.results(), study.folder), study.table(f"simulation/{RECOMMENDED}/uniform")
    expected = [
        "Build the plan “DRO, uniform, radius 1”.",
        f"<strong>{300 + tested.operation_cost.mean():.1f}".removesuffix(".0"),
        "<dt>Emissions</dt>",
        "wind may be anything.",
        "<h3>What to build</h3>",
        "The runner-up, “",
        '<td data-heading="Expected cost">',
        "Figure 1",
        "<h2>The method</h2>",
        "wind has no range.",
        "<dt>case.excluded</dt><dd>wind, solar</dd>",
        "<dt>Python</dt>",
    ]
    places = [page.index(text) for text in expected]
    assert places == sorted(places)


def test_the_navigation_has_the_headings_and_every_link_its_file(study):
    results, page = study.results(), page_of(study.results(), study.folder)
    entries = re.findall(r'<a href="#(\w+)">(.*?)</a>', page.partition("</nav>")[0])
    assert entries == re.findall(r'<section id="(\w+)">\s*<h2>(.*?)</h2>', page)

    links = re.findall(r'<a href="([^#].*?)"', page)
    only_files = "convergence", f"ranges-{RECOMMENDED}"
    shown = [figure for name, figure in figures_of(results).items() if name not in only_files]
    names = [f"figures/{name}" for views in file_names(shown) for name in views]
    assert links == ["report.xlsx", "figures/", *names]


def test_the_list_of_what_to_build_has_every_sector_and_sets_existing_plant_apart(tmp_path):
    study = MadeUpStudy(tmp_path, [f"plant {k}" for k in range(7)], distributions=["uniform"])
    parts = study.table("report/variables").assign(group=study.items, existing=[0.25, *[0.0] * 6])
    study.write("report/variables", parts, versions={})
    values = study.table(f"plans/{RECOMMENDED}").value - parts.existing

    sectors = holdings.by_sector(study.results(), RECOMMENDED)
    assert [float(sector.items[0].new) for sector in sectors] == pytest.approx(values.tolist(), abs=0.005)
    assert [sector.items[0].existing for sector in sectors] == ["0.25", *[""] * 6]
    assert f"are plant {values.idxmax()} ({values.max():.3g} GW)" in holdings.largest_investments(
        study.results(), RECOMMENDED
    )


def test_a_sector_in_which_only_other_plans_build_is_not_on_the_list(study):
    study.write("report/variables", study.table("report/variables").assign(group=study.items), versions={})
    study.write(f"plans/{RECOMMENDED}", study.table(f"plans/{RECOMMENDED}").assign(value=[2.0, 0.0, 3.0]))
    write_workbook(study.folder / "report.xlsx", study.results())
    assert pd.read_excel(study.folder / "report.xlsx", "What to build").Technology.tolist() == ["wind", "gas"]
    assert [sector.title for sector in holdings.by_sector(study.results(), RECOMMENDED)] == ["wind", "gas"]


def test_one_chart_has_all_plans_and_that_of_the_radii_the_recommended_one_too(study):
    table = study.table("recommendation")
    study.write("recommendation", table.assign(recommended=table.strategy == "robust"), max_shortage_rate=0.01)
    every, radii = (first_view(study.results(), f"capacity-by-{name}")[0].table.rows for name in ("strategy", "radius"))
    assert (every[0][0], len(every), radii[0][0], radii[2][0]) == ("Robust", 9, "Robust", "DRO, uniform, radius 1")


def test_a_margin_beyond_the_range_is_not_given_as_a_change(study):
    table = study.table("flexibility/comparison").assign(index=[327.2, 0.5, *[1.0] * 7], change=[32.72, *[0.05] * 8])
    study.write("flexibility/comparison", table.assign(index_upper=table["index"]))
    notes = [row[1] for row in first_view(study.results(), "flexibility")[0].table.rows]
    assert notes[:3] == ["never limiting within its range", "0.5 (5%)", "1 (5%)"]
    study.write("flexibility/comparison", study.table("flexibility/comparison").assign(least_change=0.025))
    assert first_view(study.results(), "flexibility")[0].table.rows[1][1] == "0.5 (2.5% to 5%)"


def test_screening_says_which_investments_it_looks_at(tmp_path):
    study = MadeUpStudy(tmp_path, [f"plant {k}" for k in range(16)], distributions=["uniform"])
    assert "one sector only, plant 0:" in figures_of(study.results())["gains"].reading


def test_no_two_panels_of_a_view_share_a_hover_text(every_figure):
    for panels in (panels for figure in every_figure.values() for panels in figure.views.values()):
        tips = [
            {
                str(row["tooltip"])
                for layer in panel.spec["layer"]
                for row in layer["data"]["values"]
                if "tooltip" in row
            }
            for panel in panels
        ]
        assert len(set.union(*tips)) == sum(map(len, tips))


def test_an_exported_figure_says_its_unit_plan_and_distribution(every_figure):
    text = " ".join(ElementTree.fromstring(svg_of(every_figure["cost-against-risk"], "Tested on uniform")).itertext())
    for part in ("MEUR/y", "Tested on uniform", "The recommended plan is “DRO, uniform, radius 1”"):
        assert part in text.partition("Cost against risk. Tested on uniform")[2]
    assert [name for name, figure in every_figure.items() if not figure.footing] == []


def test_only_the_proven_amount_is_called_safe_in_the_page_and_the_workbook(study):
    plan = study.table(f"plans/{RECOMMENDED}").value
    page = page_of(study.results(), study.folder)
    assert f"Safe to commit to now: wind ({plan[0] / 4:.3g} GW)." in page
    assert f"At least {100 * plan[0] / 4 / plan.sum():.2g}% of its new investment" in page
    assert "can do without any one of these: solar." in page
    assert "may settle these: gas." in page

    write_workbook(study.folder / "report.xlsx", study.results())
    safe = pd.read_excel(study.folder / "report.xlsx", "Safe to commit").set_index("Investment")["Safe to commit to"]
    assert safe.to_dict() == pytest.approx({"wind": plan[0] / 4, "gas": 0, "solar": 0})

    facts = {key: study.results().metadata("commitments")[key] for key in ("units", "strategy", "epsilon", "note")}
    study.write("commitments", study.table("commitments").assign(required=[plan[0] / 4, 0, 0]), **facts)
    page = page_of(study.results(), study.folder)
    assert f"so they are no finding of the study: wind ({plan[0] / 4:.3g} GW)." in page
    assert "Safe to commit to now" not in page
    assert "The search was cut short for 3 of these 3 investments." in page

    study.write("commitments", study.table("commitments").head(0), strategy=None, note="There are none.")
    assert "<li>There are none.</li>" in page_of(study.results(), study.folder)


def test_a_study_of_the_papers_size_stays_under_3_mb(tmp_path):
    study = MadeUpStudy(tmp_path, [f"plant {k}" for k in range(80)], radii=6, samples=10_000, splits=50)
    assert "17 plans, tested on the same 30,000" in " ".join(page_of(study.results(), tmp_path).split())
    assert (tmp_path / "report.html").stat().st_size < 3e6


@pytest.mark.parametrize(
    ("artifact", "figure"),
    [
        ("selection/*", "gains ranks"),
        ("saa/*", "sampling-gap"),
        ("ranges/*", f"ranges-{RECOMMENDED}"),
        ("commitments.parquet", "commitments"),
        ("flexibility/*", "flexibility"),
        ("flows.parquet", "energy-flows"),
    ],
)
def test_a_file_that_is_no_input_is_not_shown(hostile, every_figure, artifact, figure):
    assert every_figure.keys() - figures_of(hostile.results(artifact)).keys() == set(figure.split())


def test_no_plan_is_presented_as_the_answer_if_none_is_eligible(study):
    study.write(
        "recommendation", study.table("recommendation").assign(recommended=False, eligible=False), max_shortage_rate=0.0
    )
    page = page_of(study.results(), study.folder)
    assert "No plan meets the limit" in page
    assert "Build the plan" not in page


def test_a_study_in_which_every_plan_fails_somewhere_says_so_and_draws_no_cost(study):
    simulations = study.results().simulations
    for (name, _), table in simulations.items():
        table.loc[0, ["operation_cost", "penalty_cost", "emissions", "feasible", "short"]] = [
            *[np.nan] * 3,
            False,
            True,
        ]
        study.write(f"simulation/{name}/uniform", table)
    study.write("summary", summarise(simulations, ["emissions"]), {"total_mean": "MEUR/y"})
    study.write("recommendation", recommend(simulations, 1, seed=1).assign(plan_shift_share=0), max_shortage_rate=1)
    results = study.results("commitments.parquet")

    page = page_of(results, study.folder)
    assert "No plan can be recommended: each cannot be operated in some future." in page
    assert "or let the model shed demand at a price." in page
    assert not figures_of(results).keys() & {"cost-against-risk", "cost-distribution"}
    write_workbook(study.folder / "report.xlsx", results)
    assert set(pd.read_excel(study.folder / "report.xlsx", "Summary")["Mean cost"]) == {"infinite"}


def test_infinite_costs_of_a_family_and_of_a_bound_break_no_chart(study):
    for name in (name for name in study.strategies if name.startswith("dro")):
        table = study.table(f"simulation/{name}/uniform")
        study.write(f"simulation/{name}/uniform", table.assign(feasible=table.index > 0))
    study.write("saa/gap", study.table("saa/gap").assign(upper_bound=np.inf, upper_bound_half_width=np.nan))
    figures = figures_of(study.results())

    assert next(iter(figures["sampling-gap"].views[""][0].table.rows))[1:3] == ("990 ± 8", "infinite")
    assert drawn(figures["cost-against-radius"].views["Tested on uniform"][1], "symbol") == []


def test_a_dearer_plan_is_above_the_years_cheapest_also_where_costs_are_profits(study):
    years = {"plan": ["a", "b"], "kind": "single", "network": "a", "unseen": [False, True], "cost": [-200.0, -150.0]}
    study.write("years", years | {"hours_short": 0.0})
    cost, extra = first_view(study.results(), "other-years")
    assert [row[-1] for row in extra.table.rows] == ["0", "25"]
    assert [row["text"] for row in rows_of(cost, "text")] == ["n/a", "-150"]


def test_a_strategy_without_a_plan_or_with_a_stopped_solve_is_named(study):
    study.write("plans/robust", {"variable": [], "value": []})
    for name in ("summary", "recommendation", "report/flows"):
        metadata = study.results().metadata(name)
        details = {key: metadata[key] for key in ("distribution", "max_shortage_rate") if key in metadata}
        study.write(name, study.table(name).query("strategy != 'robust'"), metadata["units"], **details)
    table = study.table("strategies")
    table.loc[[1, 2], "status"] = ["time_limit", "infeasible"]
    study.write("strategies", table, config={"name": "a", "model": "b"})

    page = page_of(study.results(), study.folder)
    assert "“Robust” has no plan: its solve ended as infeasible." in page
    assert "“Worst case” was stopped by its time limit" in page
    names = {mark["text"] for mark in drawn(first_view(study.results(), "capacity-by-strategy")[0], "text")}
    assert names & {"Robust", "Worst case"} == {"Worst case"}


def test_a_study_that_builds_nothing_on_one_scenario_still_gets_its_report(tmp_path):
    study = MadeUpStudy(tmp_path, PLANTS, radii=1, samples=1, splits=1, distributions=["uniform"])
    for name in study.strategies:
        study.write(f"plans/{name}", study.table(f"plans/{name}").assign(value=0.0))
    assert study.table("summary").total_std.isna().all()
    study.write("selection/gains", study.table("selection/gains").assign(gain=0.0))
    study.write(f"ranges/{RECOMMENDED}", study.table(f"ranges/{RECOMMENDED}").head(0))
    results = study.results("flows.parquet", "commitments.parquet")
    figures = figures_of(results)

    assert figures.keys() == {"cost-against-risk", "cost-distribution", "flexibility", "sampling-gap"}
    assert not re.search(r"\bnan\b", page_of(results, tmp_path))
    write_figures(tmp_path / "figures", figures.values())


def test_stacked_bars_add_up_to_the_plan_with_more_items_than_colours(tmp_path):
    study = MadeUpStudy(tmp_path, [f"plant {k}" for k in range(14)], distributions=["uniform"])
    plan = study.table("plans/deterministic")
    plan.loc[0, "value"] = -9.0
    study.write("plans/deterministic", plan)

    for panel, factor in zip(first_view(study.results(), "capacity-by-strategy"), (1, 0.5), strict=True):
        bars = [bar for bar in drawn(panel, "rect") if bar.get("description", "").endswith("\nDeterministic")]
        low, high = panel.spec["encoding"]["x"]["scale"]["domain"]
        per_pixel = (high - low) / specification([panel], 1)["concat"][0]["width"]
        spans = low + per_pixel * np.array(sorted((bar["x"], bar["x"] + bar["width"]) for bar in bars))
        assert (spans[0, 0], spans[-1, 1]) == pytest.approx((-9 * factor, plan.value[1:].sum() * factor))
        assert spans[:-1, 1] == pytest.approx(spans[1:, 0])
        assert len({bar["fill"] for bar in bars}) == len(bars) == 13


def test_a_technology_has_one_style_throughout(study):
    results = study.results()
    figures = [figure for figure in figures_of(results).values() if figure.name != "ranks"]
    panels = [panel for figure in figures for view in figure.views.values() for panel in view]
    marks = [row for panel in panels for kind in ("bar", "rect") for row in rows_of(panel, kind) if "paint" in row]
    for plant in PLANTS:
        paints = [m["paint"] for m in marks if m["tooltip"].startswith(plant) and m.get("series", plant) == plant]
        built = [item for sector in holdings.by_sector(results, RECOMMENDED) for item in sector.items]
        paints += [item.style.paint for item in built if item.label == plant]
        assert len(paints) > 10
        assert len(set(paints)) == 1


def test_wished_colours_are_kept_and_told_apart_by_pattern():
    styles = Styles({"dam": "blue", "new dam": "blue"}).together(["dam", "new dam", "other"])
    assert styles["dam"].colour == styles["new dam"].colour != styles["other"].colour
    assert (styles["dam"].pattern, styles["new dam"].pattern) == ("", "rising")


def test_quantiles_weigh_the_scenarios_and_count_the_inoperable_as_dearest(study):
    table = {"operation_cost": [10, 20, 90, np.nan], "probability": [0.08, 0.6, 0.12, 0.2], "penalty_cost": 0.0}
    table |= {"investment_cost": 5.0, "committed_cost": 2.0, "feasible": [True, True, True, False]}
    study.write("simulation/robust/uniform", table)
    row = study.results().cost_quantiles.set_index(["strategy", "cost"]).loc["robust", "total"]
    assert row[["p5", "p25", "median", "p75", "p95", "mean"]].tolist() == [13, 23, 23, 93, np.inf, np.inf]


def test_a_study_that_counts_the_penalty_shows_that_cost_throughout(study):
    study.write("strategies", study.table("strategies"), config={"recommendation": {"count_penalty": True}})
    rest = {"investment_cost": 0.0, "committed_cost": 0.0, "short": [False, True], "shortage": [0.0, 1.0]}
    for name in study.strategies:
        table = {"operation_cost": 100.0, "penalty_cost": [0.0, 60.0], "probability": 0.5, "feasible": True}
        study.write(f"simulation/{name}/uniform", table | rest, whole=True)

    assert [figure.value for figure in answer.answer(study.results()).figures[:2]] == [130, 160]
    panels = first_view(study.results(), "cost-against-risk")[:2]
    assert [{point["x"] for point in rows_of(panel, "point")} for panel in panels] == [{130}, {30}]


@pytest.mark.parametrize("dearest", [0.01, 1e6])
def test_each_plan_has_its_own_place_on_a_cost_axis_that_magnifies_no_gap(study, dearest):
    study.write("strategies", study.table("strategies"), config={"solver": {"gap": 1e-3}})
    for name in study.strategies:
        table = study.table(f"simulation/{name}/uniform").assign(operation_cost=500 + dearest * (name == "robust"))
        study.write(f"simulation/{name}/uniform", table)
    panel = first_view(study.results(), "cost-against-risk")[0]
    points, width = drawn(panel, "symbol"), specification([panel], 1)["concat"][0]["width"]

    assert len({point["y"] for point in points}) == len(study.strategies)
    assert all(0 < point["x"] < width for point in points)
    assert (np.ptp([point["x"] for point in points]) < 1) == (dearest < 1)


def test_the_whole_bill_has_its_own_bad_case_and_each_figure_its_distributions_committed_cost(tmp_path):
    study = MadeUpStudy(tmp_path, PLANTS, radii=1, samples=20, distributions=["uniform", "triangular"])
    due = np.linspace(10, 200, 20)
    for name in study.strategies:
        for distribution, share in (("uniform", 1), ("triangular", 0.5)):
            table = study.table(f"simulation/{name}/{distribution}").assign(operation_cost=500.0)
            table = table.assign(committed_cost=share * due, investment_cost=300 + share * due)
            study.write(f"simulation/{name}/{distribution}", table)
    study.write("summary", summarise(study.results().simulations, []), {"total_mean": "MEUR/y"})

    bad, bill = answer.answer(study.results()).figures[1:3]
    assert (bad.value, bill.value) == pytest.approx((800, 905))
    assert re.fullmatch(
        r"In a bad case it is 990\..*: 105 on average, and 10 to 190 in nine futures of ten\.", bill.note
    )
    assert "leave out the 52.5 MEUR/y" in figures_of(study.results())["cost-distribution"].notes["Tested on triangular"]


@pytest.mark.parametrize("spread", [0.0, 20.0])
def test_a_map_of_80_nodes_keeps_its_labels_apart_and_without_coordinates_there_is_only_the_table(tmp_path, spread):
    study = MadeUpStudy(tmp_path, [f"node {k}" for k in range(80)], radii=1, splits=1, distributions=["uniform"])
    sites = (spread * study.random.random((80, 2))).tolist()
    nodes = {name: {"region": "FR", "x": x, "y": y} for name, (x, y) in zip(study.items, sites, strict=True)}
    places = {"nodes": nodes, "regions": ["FR"], "carrier": "electricity", "power": "GW", "years": {"2001": 1}}
    parts = study.table("report/variables").assign(node=study.items, to_node="", item="wind", group="Generators")
    study.write("report/variables", parts, versions={}, places=places)
    results, plan = study.results(), study.table(f"plans/{RECOMMENDED}").value

    assert next(regions.built(results)).rows == [("FR", number(plan.sum()))]
    (figure,) = where_to_build(results)
    assert list(figure.views) == ["Generators by node"] * bool(spread)
    for (panel,) in figure.views.values():
        areas = sorted(arc["outerRadius"] ** 2 for arc in drawn(panel, "arc") if "description" in arc)
        assert np.divide(areas, areas[0]) == pytest.approx(np.sort(plan) / plan.min())
        labels = [t for t in drawn(panel, "text") if t["text"] in nodes and t["opacity"] and "stroke" not in t]
        for one, other in itertools.combinations(labels, 2):
            assert abs(one["x"] - other["x"]) > 38 or abs(one["y"] + one["dy"] - other["y"] - other["dy"]) > 11
        assert len(labels) > 40


def test_hours_short_by_region_come_from_the_folds_and_from_a_year_set_aside(study):
    places = {"nodes": {}, "regions": ["FR"], "power": "MW", "years": {"2000": 0, "2001": 1}}
    study.write("report/variables", study.table("report/variables"), versions={}, places=places)
    years = {"region": "FR", "network": ["2000", "2001"], "hours_short": [6.0, 0.0], "unserved_energy": [90.0, 0.0]}
    study.write("region_years", years, strategy=RECOMMENDED)
    fold = {"kind": ["strategy fold"], "plan": RECOMMENDED, "network": "2001"}
    study.write("years", fold | {"hours_short[FR]": 2.0, "unserved_energy[FR]": 10.0})

    unseen, seen = regions.shortages(study.results())
    assert (unseen.headings[1:3], unseen.rows) == (["2001", "2000"], [("FR", "2", "6", "4", "50")])
    assert unseen.sentences == ["The most is shed in FR in 2000: 90 MWh over 6 hours."]
    assert seen.sentences == ["No region is short in 2001."]


def test_a_block_with_only_tiny_outputs_is_no_final_use():
    rows = [("gas", "boiler", 1000), ("gas", "cogeneration", 3), ("boiler", "heat", 900), ("cogeneration", "heat", 1)]
    assert ("cogeneration", "heat") in sankey.drawn_links(pd.DataFrame(rows, columns=["source", "target", "flow"]))


def test_a_model_with_years_gets_paths_and_the_mix_of_its_last_year(study):
    parts = study.table("report/variables").assign(item="wind", year=[2020, 2030, 2040], available=np.nan)
    study.write("report/variables", parts, versions={})
    values = study.table(f"plans/{RECOMMENDED}").value.tolist()

    figures = figures_of(study.results())
    (band,) = rows_of(figures["capacity-paths"].views["DRO, uniform"][0], "area")
    assert (band["x"], band["y"]) == ([2020, 2030, 2040], pytest.approx(values))
    (mix,) = figures["capacity-by-strategy"].views["wind in 2040"]
    (highlight,) = rows_of(mix, "rect")
    assert rows_of(mix, "bar")[highlight["y"]]["x"] == pytest.approx(values[-1])
    assert f"Its largest new investment is wind ({values[-1]:.3g} GW)." in page_of(study.results(), study.folder)


@settings(max_examples=15)
@given(st.dictionaries(st.permutations("abcdef").map(lambda p: tuple(p[:2])), st.floats(1, 50), min_size=1))
def test_a_sankey_diagram_draws_every_flow_even_in_a_loop(hostile, flows):
    table = pd.DataFrame([(*link, flow) for link, flow in flows.items()], columns=["source", "target", "flow"])
    diagram = sankey.diagram(hostile.results(), table, "")
    bands, blocks = rows_of(diagram, "area"), rows_of(diagram, "rect")

    assert sorted(band["y2"][0] - band["y"][0] for band in bands) == pytest.approx(sorted(flows.values()))
    for band, (k, side) in itertools.product(bands, [(0, "x2"), (-1, "x")]):
        touched = [block for block in blocks if np.isclose(block[side], band["x"][k])]
        assert any(block["y"] - 1e-6 <= band["y"][k] and band["y2"][k] <= block["y2"] + 1e-6 for block in touched)
    for one, other in itertools.combinations(blocks, 2):
        assert one["x"] != other["x"] or one["y2"] <= other["y"] or other["y2"] <= one["y"]


def test_an_svg_file_holds_the_patterns_that_it_uses(tmp_path):
    study = MadeUpStudy(tmp_path, [f"plant {k}" for k in range(12)], distributions=["uniform"])
    write_figures(tmp_path, [figures_of(study.results())["capacity-by-strategy"]])
    tree = ElementTree.parse(tmp_path / "capacity-by-strategy.svg")
    used = {path.get("fill") for path in tree.findall(".//{*}path") if path.get("fill", "").startswith("url")}
    assert used == {f"url(#{pattern.get('id')})" for pattern in tree.findall(".//{*}pattern")}
    assert len(used) == 3


def test_names_stay_text_in_the_svg_files(hostile, tmp_path):
    figures = figures_of(hostile.results("flows.parquet"))
    write_figures(tmp_path, figures.values())

    assert len(list(tmp_path.iterdir())) == sum(len(figure.views) for figure in figures.values())
    trees = {path.stem: ElementTree.parse(path) for path in tmp_path.iterdir()}
    for name in ("capacity-by-strategy", "gains", f"ranges-{RECOMMENDED}"):
        texts = {"".join(text.itertext()) for text in trees[name].findall(".//{*}text")}
        assert texts >= {*HOSTILE, "bell\ufffd"}
    assert not any(tree.findall(f".//{{*}}{tag}") for tree in trees.values() for tag in ("script", "a", "img"))


def test_views_whose_titles_give_one_file_name_keep_a_file_each(study, tmp_path):
    figure = figures_of(study.results())["capacity-by-strategy"]
    (panels,) = figure.views.values()
    write_figures(tmp_path / "out", [type(figure)("mix", "", "", {"../a b": panels, "../A/b": panels})])
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["mix-..-a-b-2.svg", "mix-..-a-b.svg"]


def test_the_workbook_holds_the_artifacts_and_no_formula(hostile, tmp_path):
    write_workbook(tmp_path / "report.xlsx", hostile.results())

    sheets = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None)
    means = sheets["Summary"]["Mean cost before the penalty (MEUR/y)"]
    assert means.tolist() == pytest.approx(hostile.table("summary").total_mean.tolist())
    plan = sheets["Plans"]["DRO, uniform, radius 1"]
    assert plan.tolist() == pytest.approx(hostile.table(f"plans/{RECOMMENDED}").value.tolist())
    assert set(sheets["Ranking"].Unknown) == {*HOSTILE, "bell\ufffd"}
    assert [title for table in sheets.values() for title in table if "_" in title] == []
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "inlineStr", "n", "b"}


def test_the_workbook_leaves_out_arbitrary_capacities(study):
    parts = study.table("report/variables").iloc[1:]
    study.write("report/variables", parts, versions={}, arbitrary=["capacity.wind"])
    write_workbook(study.folder / "report.xlsx", study.results())
    sheets = pd.read_excel(study.folder / "report.xlsx", ["Plans", "Ranges"])
    assert [table.iloc[:, -1].tolist() for table in sheets.values()] == [["capacity.solar", "capacity.gas"]] * 2


@given(st.floats(1e-30, 1e18), st.sampled_from([-1, 1]))
def test_a_written_number_keeps_three_digits(size, sign):
    text = number(sign * size)
    assert float(text.replace(",", "")) == pytest.approx(sign * size, rel=5.1e-3, abs=0)
    assert not re.search(r"\.\d*0$", text.partition("e")[0])


@pytest.mark.parametrize(
    ("share", "text"), [(0.0512, "5.1%"), (0.996, "99.6%"), (0.9999, "99.99%"), (1, "100%"), (1.5, "150%")]
)
def test_nearly_all_is_not_written_as_all(share, text):
    assert percent(share) == text
