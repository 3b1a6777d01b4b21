"""The figures as files, from made-up artifacts."""

from xml.etree import ElementTree

from made_up_study import HOSTILE, RECOMMENDED, MadeUpStudy
from report_views import every_figure as every_figure
from report_views import figures_of
from report_views import hostile as hostile
from report_views import study as study

from hedgeplan.report.svg import drawn as svg_of
from hedgeplan.report.svg import write_figures


def test_an_exported_figure_says_its_unit_plan_and_distribution(every_figure):
    text = " ".join(ElementTree.fromstring(svg_of(every_figure["cost-against-risk"], "Tested on uniform")).itertext())
    for part in ("MEUR/y", "Tested on uniform", "The recommended plan is “DRO, uniform, radius 1”"):
        assert part in text.partition("Cost against risk. Tested on uniform")[2]
    assert [name for name, figure in every_figure.items() if not figure.footing] == []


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
