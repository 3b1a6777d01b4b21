"""Made-up studies as fixtures, and what their reports show."""

import pytest
import vl_convert
from made_up_study import HOSTILE, MadeUpStudy

from hedgeplan.report.charts import specification
from hedgeplan.report.figures import sections_of
from hedgeplan.report.page import write_page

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
