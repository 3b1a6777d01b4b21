"""The page, from made-up artifacts."""

import re

import numpy as np
import pandas as pd
import pytest
from made_up_study import RECOMMENDED, MadeUpStudy
from report_views import PLANTS, drawn, figures_of, first_view, page_of, rows_of
from report_views import study as study

from hedgeplan.analysis.recommendation import recommend
from hedgeplan.analysis.summary import summarise
from hedgeplan.report import holdings, regions
from hedgeplan.report.svg import file_names, write_figures
from hedgeplan.report.workbook import write_workbook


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
