"""The figures, from made-up artifacts."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_study import RECOMMENDED, MadeUpStudy
from report_views import PLANTS, drawn, figures_of, first_view, rows_of
from report_views import every_figure as every_figure
from report_views import hostile as hostile
from report_views import study as study

from hedgeplan.analysis.summary import summarise
from hedgeplan.report import answer, holdings, regions
from hedgeplan.report.charts import specification
from hedgeplan.report.figures import sankey
from hedgeplan.report.figures.map import where_to_build
from hedgeplan.report.palette import Styles
from hedgeplan.report.wording import number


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


def test_a_block_with_only_tiny_outputs_is_no_final_use():
    rows = [("gas", "boiler", 1000), ("gas", "cogeneration", 3), ("boiler", "heat", 900), ("cogeneration", "heat", 1)]
    assert ("cogeneration", "heat") in sankey.drawn_links(pd.DataFrame(rows, columns=["source", "target", "flow"]))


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
