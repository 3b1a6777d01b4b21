"""The report as one HTML file that needs no network."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2
import vl_convert

from hedgeplan.models.presentation import readable
from hedgeplan.report import answer
from hedgeplan.report.charts import specification
from hedgeplan.report.figures import Section
from hedgeplan.report.palette import HATCHES
from hedgeplan.report.results import Results
from hedgeplan.store.artifacts import atomic_write

_vega = cache(vl_convert.javascript_bundle)


def write_page(path: Path, results: Results, sections: Sequence[Section]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hedgeplan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    summary, figures = results.table("summary"), [figure for section in sections for figure in section.figures]
    page = environment.get_template("page.html").render(
        model=_title(Path(results.settings["model"])),
        study=results.settings["name"],
        cost_unit=results.cost_unit,
        counts_penalty=results.counts_penalty,
        plans=results.plans.shape[1],
        futures={} if summary.empty else summary.groupby("distribution", sort=False).samples.max().to_dict(),
        answer=answer.answer(results),
        advice=answer.advice(results),
        comparison=answer.comparison(results),
        glossary=answer.glossary(results),
        findings=answer.findings(results),
        caveats=answer.caveats(results),
        sections=sections,
        charts=[[specification(panels, figure.columns) for panels in figure.views.values()] for figure in figures],
        left_out=results.metadata("strategies").get("left_out", {}),
        settings=results.settings,
        origin=results.origin,
        hatches="".join(HATCHES.values()),
        vega=_vega(),
    )
    with atomic_write(path) as temporary:
        temporary.write_text(page, "utf-8")


def _title(model: Path) -> str:
    """Every Xpansion study has the same names inside, so the folder around them says more."""
    names = [model.stem if len(model.suffix) <= len(".xlsx") else model.name, *reversed(model.parent.parts)]
    return readable(next((name for name in names if name not in ("lp", "options")), names[0]))
